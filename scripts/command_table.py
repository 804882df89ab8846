"""Write the tables of docs/commands.md from the commands' own declarations."""

from pathlib import Path

import bridge.stata.commands  # noqa: F401  (importing declares them)
from bridge.stata.language.options import declare
from bridge.stata.model import OPTIMISER, TABLE_LAYOUT
from bridge.stata.registry import COMMANDS

PAGE = Path(__file__).parent.parent / "docs" / "commands.md"
MARK = "<!-- The rest is written by `make docs`. -->\n"
SECTIONS = {
    "model": "Models",
    "analysis": "Other analyses",
    "data": "Data commands",
    "language": "Language and settings",
}
COMMON = {"*optimiser*": declare(OPTIMISER), "*layout*": declare(TABLE_LAYOUT)}


def listed(options):
    names = []
    for name, group in COMMON.items():
        if set(group) <= set(options):
            options = [option for option in options if option not in group]
            names.append(name)
    return " ".join([f"`{option.declared.lower()}`" for option in dict.fromkeys(options)] + names)


def tables():
    lines = [
        f"\n{name} stands for {listed(group[:-1])} {listed(group[-1:])}."
        for name, group in COMMON.items()
    ]
    for kind, title in SECTIONS.items():
        lines += [
            f"\n## {title}\n",
            "| command | takes | options | display only |",
            "|---|---|---|---|",
        ]
        for command in sorted(COMMANDS, key=lambda command: command.name):
            if command.kind == kind:
                takes = " ".join(sorted(command.takes - {"raw"}))
                options = listed(command.options + (command.equation_options or ()))
                lines.append(
                    f"| `{command.name}` | {takes} | {options} | {listed(command.cosmetic)} |"
                )
    return "\n".join(lines) + "\n"


def page():
    return PAGE.read_text().partition(MARK)[0] + MARK + tables()


if __name__ == "__main__":
    PAGE.write_text(page())

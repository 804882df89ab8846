"""A command's options. Each is honoured, or affects display only, or is refused by name."""

import re
from dataclasses import dataclass

from bridge.spec.errors import ScriptError, suggest
from bridge.stata.errors import StataError
from bridge.stata.language.scanning import NAME, abbreviates, masked


@dataclass(frozen=True)
class Option:
    """Declared as `Family()` or `noCONstant`; `Base[()]` may or may not take an argument."""

    declared: str

    @property
    def spelling(self) -> str:
        return self.declared.rstrip("[()]")

    @property
    def name(self) -> str:
        return self.spelling.lower()

    def accepts(self, argument: str | None) -> bool:
        return self.declared.endswith("]") or self.declared.endswith(")") == (argument is not None)


def declare(text: str) -> tuple[Option, ...]:
    return tuple(map(Option, text.split()))


def read_options(text: str) -> list[tuple[str, str | None]]:
    """Each option as typed, with its argument."""
    outline = masked(text)
    pattern = re.compile(rf"[\s,]*({NAME})(?:\s*\((\0*)\))?")
    typed, at = [], 0
    while found := pattern.match(outline, at):
        typed.append((found[1], None if found[2] is None else text[slice(*found.span(2))].strip()))
        at = found.end()
    if rest := text[at:].strip(" ,"):
        raise StataError(f"cannot read the options from {rest[:40]} on.")
    return typed


class Options:
    """The options given. One that the command never asks about is refused, not ignored."""

    def __init__(
        self,
        typed: list[tuple[str, str | None]],
        command: str,
        honoured: tuple[Option, ...],
        cosmetic: tuple[Option, ...] = (),
        repeatable: tuple[str, ...] = (),
    ) -> None:
        self._command = command
        self._given: dict[str, list[str | None]] = {}
        self._asked: set[str] = set()
        self._known = {option.name for option in honoured}
        for word, argument in typed:
            option = self._resolve(word, argument, honoured + cosmetic)
            if option in cosmetic:
                continue
            earlier = self._given.setdefault(option.name, [])
            if earlier and earlier != [argument] and option.name not in repeatable:
                raise StataError(f"option {option.name}() is given twice.")
            earlier.append(argument)

    def _resolve(self, word: str, argument: str | None, known: tuple[Option, ...]) -> Option:
        named = [option for option in known if abbreviates(word, option.spelling)]
        for option in named:
            if option.accepts(argument):
                return option
        if named:
            need = "needs an argument in parentheses" if argument is None else "takes no argument"
            raise StataError(f"option {named[0].name} {need}.")
        shown = word if argument is None else f"{word}()"
        raise ScriptError(
            f"option {shown} is not allowed with {self._command}, or not supported.",
            hint=suggest(word, (option.name for option in known)),
        )

    def declares(self, name: str) -> bool:
        return name in self._known

    def flag(self, name: str) -> bool:
        self._asked.add(name)
        return name in self._given

    def text(self, name: str) -> str | None:
        return next(iter(self.texts(name)), None)

    def texts(self, name: str) -> list[str]:
        self._asked.add(name)
        return [argument or "" for argument in self._given.get(name, [])]

    def one_of(self, *names: str) -> str | None:
        given = [name for name in names if self.flag(name)]
        if len(given) > 1:
            raise StataError(f"options {given[0]} and {given[1]} may not be combined.", 184)
        return given[0] if given else None

    def choice(self, name: str, choices: str, default: str) -> str:
        text = self.text(name)
        return default if text is None else choose(text, choices, f"{name}()")

    def refuse_unused(self) -> None:
        for name in self._given:
            if name not in self._asked:
                raise ScriptError(f"option {name} does not apply to this use of {self._command}.")


def choose(word: str, choices: str, what: str) -> str:
    """The full name of the choice that this word abbreviates."""
    for choice in choices.split():
        if abbreviates(word.strip(), choice):
            return choice.lower()
    names = choices.lower().split()
    raise ScriptError(
        f"{what} does not allow or support {word.strip() or 'an empty argument'}.",
        hint=suggest(word, names) or f"The choices are: {', '.join(names)}.",
    )

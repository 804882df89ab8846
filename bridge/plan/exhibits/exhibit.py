"""A filled table or figure."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from bridge.compare.verdict import Verdict, worst
from bridge.plan.context import Context
from bridge.plan.format.exhibits import Exhibit
from bridge.report.blocks import Grid


@dataclass(frozen=True)
class Filled:
    """A figure has a grid too: the numbers that it draws."""

    entry: Exhibit
    grid: Grid
    draw: Callable[[], bytes] | None = None


class Footnotes(dict[str, str]):
    """Each remark's letter: a to z, then aa, bb and so on."""

    def marks(self, remarks: Sequence[str]) -> str:
        for remark in remarks:
            rounds, letter = divmod(len(self), 26)
            self.setdefault(remark, chr(ord("a") + letter) * (rounds + 1))
        return "".join(f" [{self[remark]}]" for remark in remarks)

    def lines(self) -> list[str]:
        return [f"[{mark}] {text}" for text, mark in self.items()]


def caption(entry: Exhibit) -> str:
    return entry.title + (f" (section {entry.section})" if entry.section else "")


def notes(
    context: Context, entry: Exhibit, verdicts: Iterable[Verdict | None], more: Iterable[str] = ()
) -> tuple[str, ...]:
    said = [*entry.notes, *more]
    whole, others = getattr(entry, "population", None), defaultdict(list)
    for part in (*getattr(entry, "rows", ()), *getattr(entry, "boxes", ())):
        if part.population not in (None, whole):
            named = (getattr(part, key, None) for key in ("label", "variable", "effect"))
            others[part.population].append(next(filter(None, named), None) or part.effects[0])
    said[:0] = [
        f"Population for {'; '.join(dict.fromkeys(labels))}: {context.population_label(name)}."
        for name, labels in others.items()
    ]
    if population := context.population_label(whole):
        said.insert(0, f"Population: {population}{', except as follows' * bool(others)}.")
    verdict = worst(["agree", *filter(None, verdicts)])
    if verdict != "agree":
        said.insert(0, f"NOT CONFIRMED: a step behind these figures has the verdict {verdict}.")
    return tuple(dict.fromkeys([*said, *["The data are simulated."] * context.plan.simulated]))

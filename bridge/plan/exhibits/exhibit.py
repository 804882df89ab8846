"""A filled table or figure."""

from collections.abc import Callable, Iterable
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


def caption(entry: Exhibit) -> str:
    return entry.title + (f" (section {entry.section})" if entry.section else "")


def notes(
    context: Context, entry: Exhibit, verdicts: Iterable[Verdict | None], more: Iterable[str] = ()
) -> tuple[str, ...]:
    said = [*entry.notes, *more]
    if population := context.population_label(getattr(entry, "population", None)):
        said.insert(0, f"Population: {population}.")
    verdict = worst(["agree", *filter(None, verdicts)])
    if verdict != "agree":
        said.insert(0, f"NOT CONFIRMED: a step behind these figures has the verdict {verdict}.")
    return tuple(dict.fromkeys([*said, *["The data are simulated."] * context.plan.simulated]))

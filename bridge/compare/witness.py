"""Hear a third party: figures that another program printed, set against each engine's."""

from typing import Protocol

from bridge.compare.comparison import Comparison
from bridge.compare.printed import compare_printed
from bridge.compare.step import Outside, Step
from bridge.compare.tolerances import Tolerance
from bridge.compare.verdict import Verdict, judge, worst
from bridge.spec.printed import Printed

SIDES = {"python": "Python", "r": "R"}
_SAME_DATA = 0.75  # of a model's figures agree; other data would move nearly all of them


class Witness(Protocol):
    key: str  # its name among a document's results
    name: str  # what a sentence calls it

    def printed(self, step: Step) -> Printed | None:
        """Asked once for each step that Python fitted. None if it is not about this step."""

    def unused(self) -> list[str]:
        """At the end of the run: a sentence for each table that no step took."""


def hear(key: str, printed: Printed, step: Step, tolerance: Tolerance) -> Verdict:
    """Fill in `step.outside`, and judge it."""
    outside = step.outside = Outside(key, printed)
    if not printed.has_figures:
        step.notes += printed.unread or [f"There is no figure in {printed.source} to compare."]
        return "unchecked"
    for engine, result in step.results.items():
        if result.converged:
            outside.comparisons[engine] = compare_printed(printed, result, tolerance, SIDES[engine])
    comparisons = outside.comparisons.values()
    step.notes += dict.fromkeys(text for each in comparisons for text in each.uncompared)
    step.notes += outside.comparisons["python"].remarks
    verdict = worst(map(judge, comparisons))
    if verdict == "differ" and printed.doubt and not _same_data(printed, outside.comparisons):
        step.notes.append(
            f"The figures are not those in {printed.source}, but the data may not be the same "
            f"either: {printed.doubt}."
        )
        return "unchecked"
    return verdict


def _same_data(printed: Printed, comparisons: dict[str, Comparison]) -> bool:
    gaps = comparisons["python"].gaps
    if any(gap.what == "log likelihood" and gap.within for gap in gaps):
        return True
    return bool(printed.terms) and sum(gap.within for gap in gaps) > _SAME_DATA * len(gaps)

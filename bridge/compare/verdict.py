"""Verdicts and their exit codes."""

from collections.abc import Iterable
from typing import Literal

from bridge.compare.comparison import Comparison

Verdict = Literal["agree", "unchecked", "differ", "error"]
EXIT_CODES: dict[Verdict, int] = {"agree": 0, "differ": 1, "error": 2, "unchecked": 3}
_BEST_TO_WORST: tuple[Verdict, ...] = ("agree", "unchecked", "differ", "error")


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """With nothing to judge, nothing has been checked."""
    return max(verdicts, key=_BEST_TO_WORST.index, default="unchecked")


def judge(comparison: Comparison) -> Verdict:
    if comparison.problems:
        return "differ"
    return "unchecked" if comparison.uncompared else "agree"

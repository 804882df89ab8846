"""Transformations wait for the next pass through the data, as they do in SPSS.

SPSS takes one case through them all, then the next. We take whole columns. The two differ only
where a case looks at earlier ones: LAG, $CASENUM, LEAVE and scratch variables. Such a program is
run again on its own last result until nothing changes; each round settles at least one more case.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bridge.data.dataset import Column, Dataset, Mask
from bridge.spec.analyst import Place
from bridge.spec.errors import BridgeError, ScriptError

Values = NDArray[Any]
MOST_ROUNDS = 20_000
MOST_CASE_ROUNDS = 200_000_000


class Cases:
    """One round. Cases that SELECT IF drops stay in place, and are no longer `kept`."""

    def __init__(self, columns: dict[str, Column], count: int, earlier: "Cases | None") -> None:
        self.columns = dict(columns)
        self.kept = np.ones(count, dtype=bool)
        self.looked_back: set[str] = set()
        self.fault: ScriptError | None = None  # counts only if it is still there in the last round
        self._earlier = (earlier.columns, earlier.kept) if earlier else (columns, self.kept)

    def __len__(self) -> int:
        return len(self.kept)

    def set(self, name: str, rows: Mask, values: Values) -> None:
        column = self.columns[name]
        if column.is_text:
            values = np.array([fit_width(text, column.width) for text in values], dtype=object)
        self.columns[name] = replace(column, values=np.where(rows, values, column.values))

    def number(self) -> Values:
        """$CASENUM: one more than the cases that were kept before."""
        self.looked_back.add("")
        kept = self._earlier[1]
        return np.cumsum(kept) - kept + 1.0

    def lag(self, name: str, distance: int) -> Column:
        self.looked_back.add(name)
        columns, kept = self._earlier
        positions = np.append(np.flatnonzero(kept), -1)
        return columns[name].take(
            positions[np.maximum(self.number() - 1 - distance, -1).astype(int)]
        )

    def carry(self, name: str) -> None:
        """Start each case with the value that the last one left, and the first with 0."""
        self.looked_back.add(name)
        column = self._earlier[0][name].take(np.arange(len(self)) - 1)
        column.values[:1] = "" if column.is_text else 0.0
        self.columns[name] = column

    def settled(self) -> bool:
        columns, kept = self._earlier
        return not self.looked_back or (
            np.array_equal(kept, self.kept)
            and all(_same(columns[name], self.columns[name]) for name in self.looked_back if name)
        )


def _same(a: Column, b: Column) -> bool:
    return np.array_equal(a.values, b.values, equal_nan=not a.is_text)


def fit_width(text: str, width: int) -> str:
    return (text.encode()[:width].decode(errors="ignore") if width else text).rstrip(" ")


Action = Callable[[Cases, Mask], None]
Steps = list[tuple[Place, Action]]


def perform(steps: Steps, cases: Cases, rows: Mask) -> None:
    for place, action in steps:
        try:
            action(cases, rows & cases.kept)
        except BridgeError as error:
            error.locate(place.file, place.line, place.command)
            raise
        if cases.fault:
            cases.fault.locate(place.file, place.line, place.command)


@dataclass
class Branches:
    """A DO IF. Each condition gives 1, 0 or NaN; that of ELSE is None."""

    place: Place
    clauses: list[tuple[Callable[[Cases, Mask], Values] | None, Steps]]

    def __call__(self, cases: Cases, rows: Mask) -> None:
        for condition, steps in self.clauses:
            truth = np.ones(len(cases)) if condition is None else condition(cases, rows)
            perform(steps, cases, rows & (truth == 1))
            rows = rows & (truth == 0)  # a missing condition skips ELSE too


@dataclass
class Program:
    steps: Steps = field(default_factory=list)
    open_blocks: list[Branches] = field(default_factory=list)
    left: set[str] = field(default_factory=set)  # by LEAVE
    created: set[str] = field(default_factory=set)

    def add(self, place: Place, action: Action) -> None:
        steps = self.open_blocks[-1].clauses[-1][1] if self.open_blocks else self.steps
        steps.append((place, action))

    def run(self, data: Dataset) -> Dataset:
        scratch = {name for name in self.created if name.startswith("#")}
        cases = None
        for _ in range(min(MOST_ROUNDS, 3 + MOST_CASE_ROUNDS // max(len(data), 1))):
            cases = Cases(data.columns, len(data), cases)
            for name in scratch | self.left:
                cases.carry(name)
            with np.errstate(all="ignore"):
                perform(self.steps, cases, cases.kept)
            if cases.settled():
                break
        else:
            raise ScriptError(
                "LAG, LEAVE, $CASENUM or a scratch variable carries a value through more cases "
                "than is supported."
            )
        if cases.fault:
            raise cases.fault
        result = data.copy()
        result.columns = {k: column for k, column in cases.columns.items() if k not in scratch}
        if not cases.kept.all():
            result.select(np.flatnonzero(cases.kept))
        return result

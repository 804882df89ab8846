"""A step as the pages may show it: with no participant-level rows, and perhaps with no tests."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bridge.compare.comparison import Comparison
from bridge.compare.step import Step
from bridge.report.pages.text import ENGINES
from bridge.spec.descriptive import Crosstab
from bridge.spec.display import Display
from bridge.spec.request import find
from bridge.spec.result import Result, Table
from bridge.spec.survival import CumulativeIncidence, KaplanMeier
from bridge.spec.survival_summary import SurvivalSummary

MOST_VALUES = 25  # more distinct values than this, and a variable is a measurement or an id
MOST_ROWS = 200
_TEST_WORDS = frozenset({"p", "chi2", "F", "t", "z", "df1", "df2", "pearson", "durbin"})
_TEST_COLUMNS = (
    "p", "chi2", "F", "t", "z", "df1", "df2", "F_df1", "F_df2", "F_p", "value", "w", "sum_of_ranks",
)  # fmt: skip
_OF_A_TEST = re.compile(r"p-value|test statistic|chi2|Chi-Square|Wald|Sig\.|(?:\b|_)[pFtz](?:\b|_)")


def _of_individuals(counts: NDArray[np.float64], fewest: int = 1) -> bool:
    """Most of these groups have one member."""
    single = int((counts == 1).sum())
    return single >= fewest and 2 * single > (counts > 0).sum()


def _lists_values(counts: NDArray[np.float64]) -> bool:
    return len(counts) > MOST_VALUES or _of_individuals(counts, 3)


class View:
    def __init__(self, step: Step, number: int, p_values: bool) -> None:
        self.step, self.number, self.p_values = step, number, p_values
        self.anchor = f"step-{number}"
        self.display = step.display or Display("Not run")
        self.spelled = self.display.rename or str
        self.sides = {ENGINES.get(key, key): result for key, result in step.results.items()}
        self.printed = step.outside.printed if step.outside else None
        self.result = next(iter(self.sides.values()), Result())

    @cached_property
    def tables(self) -> dict[str, Table]:
        """Each table, from the first engine that has it."""
        found: dict[str, Table] = {}
        for result in self.sides.values():
            found |= {name: table for name, table in result.tables.items() if name not in found}
        return found

    def column(self, table: Table, *names: str) -> NDArray[np.float64] | None:
        for name in map(self.spelled, names):
            if name in table.columns:
                return table.values[:, table.columns.index(name)]
        return None

    @cached_property
    def curves(self) -> list[str]:
        """The tables with a row for each time, which is a row for each participant or nearly."""
        spec = self.step.spec
        if not isinstance(spec, KaplanMeier | CumulativeIncidence | SurvivalSummary):
            return []
        if isinstance(spec, KaplanMeier) and spec.at:
            return []
        return [name for name, t in self.tables.items() if self.spelled("time") in t.columns]

    @cached_property
    def listings(self) -> list[str]:
        """The other tables whose rows or columns may stand for single participants."""
        counts = self.tables.get(self.spelled("counts"))
        if counts and (crosstab := next(find(Crosstab, self.step.spec), None)):
            margins = [counts.values[:-1, -1 if crosstab.column else 0]]
            margins += [counts.values[-1, :-1]] * bool(crosstab.column)
            by_value = [n for n, table in self.tables.items() if table.rows[:1] == counts.rows[:1]]
            return by_value * any(map(_lists_values, margins))
        return [n for n, t in self.tables.items() if n not in self.curves and self._is_listing(t)]

    def _is_listing(self, table: Table) -> bool:
        if table.rows == table.columns:
            return False
        if (sizes := self.column(table, "n", "n_subjects")) is not None:
            return _of_individuals(sizes)
        if (counts := self.column(table, "count")) is not None:
            return _lists_values(counts[:-3])  # the last three rows are totals
        return len(table.rows) > MOST_ROWS

    def hides_statistic(self, name: str) -> bool:
        """A test's degrees of freedom go with it."""
        if self.p_values:
            return False
        of_a_test = name.endswith("_df") or (name == "df" and "chi2" in self.result.statistics)
        return of_a_test or bool(_TEST_WORDS.intersection(name.split("_")))

    def columns(self, table: Table) -> list[str]:
        """Those that may be shown. A table of nothing but tests has none."""
        if self.p_values or table.rows == table.columns:  # else they are the user's variables
            return list(table.columns)
        hidden = {*_TEST_COLUMNS, *map(self.spelled, _TEST_COLUMNS)}
        if self.spelled("chi2") in table.columns:
            hidden.add(self.spelled("df"))
        return [name for name in table.columns if name not in hidden]

    @cached_property
    def comparisons(self) -> list[tuple[str, Comparison]]:
        """Each with its title, and reworded so as to quote nothing that is withheld."""
        return [(title, self._discreet(found)) for title, found in self._comparisons() if found]

    def _comparisons(self) -> Iterator[tuple[str, Comparison | None]]:
        step = self.step
        yield "Python against R", step.comparison
        if step.package:
            yield f"Python against {step.package.fit.name}", step.package.comparison
        if step.outside:
            for engine, found in step.outside.comparisons.items():
                yield f"{ENGINES.get(engine, engine)} against {step.outside.printed.source}", found
        yield "Python against the baseline", step.baseline

    def _discreet(self, found: Comparison) -> Comparison:
        gaps, mismatches = found.gaps, found.mismatches
        for name in self.listings:
            vague = f"content of the table {name}"
            gaps = [replace(g, what=vague) if g.what.endswith(f" in {name}") else g for g in gaps]
            starts = (f"The {name} row ", f"The {name} column ")
            mismatches = [
                f"The {vague} differs."
                if text.startswith(starts) or f" in {name} " in text
                else text
                for text in mismatches
            ]
        if not self.p_values:
            mismatches = [
                "A test differs." if " is " in t and " and " in t and _OF_A_TEST.search(t) else t
                for t in mismatches
            ]
        return replace(found, gaps=gaps, mismatches=list(dict.fromkeys(mismatches)))

"""What an engine returns for one step. Figures are on the coefficient scale."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

# Only a "coefficient" is exponentiated for display. "auxiliary" covers cutpoints, /lnalpha and
# second equations; "variance" covers every variance, SD, covariance and correlation of a model.
Role = Literal["coefficient", "auxiliary", "variance"]
Status = Literal["estimated", "omitted", "empty", "boundary", "infinite"]
FIGURES = ("estimate", "std_error", "statistic", "df", "p_value", "conf_low", "conf_high")


@dataclass(frozen=True)
class Estimate:
    """One row of the coefficient table. `df` is None for a z test.

    Unless the status is "estimated" every figure is None, except a boundary estimate.
    """

    name: str
    role: Role = "coefficient"
    status: Status = "estimated"
    estimate: float | None = None
    std_error: float | None = None
    statistic: float | None = None
    df: float | None = None
    p_value: float | None = None
    conf_low: float | None = None
    conf_high: float | None = None

    def exponentiated(self) -> "Estimate":
        """The ratio exp(b), with standard error exp(b) * se. Only coefficients change."""
        if self.role != "coefficient" or self.estimate is None:
            return self
        ratio = _exp(self.estimate)
        return replace(
            self,
            estimate=ratio,
            std_error=None if ratio is None or self.std_error is None else ratio * self.std_error,
            conf_low=_exp(self.conf_low),
            conf_high=_exp(self.conf_high),
        )


def _exp(value: float | None) -> float | None:
    return None if value is None or value > 700 else math.exp(value)


@dataclass(frozen=True)
class Table:
    """Figures by row and column label; NaN where there is none."""

    rows: tuple[str, ...]
    columns: tuple[str, ...]
    values: NDArray[np.float64]


@dataclass(frozen=True)
class Result:
    n: int | None = None
    loglik: float | None = None
    terms: tuple[Estimate, ...] = ()
    covariance: Table | None = None  # of the terms whose status is "estimated"
    statistics: Mapping[str, float | None] = field(default_factory=dict)
    tables: Mapping[str, Table] = field(default_factory=dict)
    converged: bool = True
    notes: tuple[str, ...] = ()
    # The next two are about single rows. They are compared, and never written to a report.
    sample: NDArray[np.int64] | None = None  # the `row` numbers used, in increasing order
    predictions: Table | None = None

    def renamed(self, rename: Callable[[str], str] | None) -> "Result":
        if rename is None:
            return self

        def relabel(table: Table) -> Table:
            rows, columns = (tuple(map(rename, names)) for names in (table.rows, table.columns))
            return Table(rows, columns, table.values)

        def reword(note: str) -> str:
            """Notes list the terms that have no estimate."""
            names = {term.name for term in self.terms if term.status != "estimated"}
            return re.sub(
                r"(?<= )\S+?(?=[,.:]?(?: |$))",
                lambda w: rename(w[0]) if w[0] in names else w[0],
                note,
            )

        tables = {rename(name): relabel(table) for name, table in self.tables.items()}
        assert len(tables) == len(self.tables), "two tables were given one name"
        return replace(
            self,
            terms=tuple(replace(term, name=rename(term.name)) for term in self.terms),
            covariance=self.covariance and relabel(self.covariance),
            tables=tables,
            notes=tuple(map(reword, self.notes)),
        )

    def term(self, name: str) -> Estimate:
        return {term.name: term for term in self.terms}[name]

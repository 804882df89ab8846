"""Figures that another program printed: known only to their last digit, and on its scale."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from bridge.spec.result import Result, Status


@dataclass(frozen=True)
class Figure:
    value: float
    rounding: float  # half a unit in the last place shown


@dataclass(frozen=True)
class PrintedTerm:
    """`name` is ours if the row was matched to a term, and otherwise as it was printed."""

    name: str
    estimate: Figure | None = None
    std_error: Figure | None = None
    status: Status = "estimated"
    eform: bool = False  # a ratio exp(b), with the standard error exp(b) * se
    statistic: Figure | None = None
    p_value: Figure | None = None
    conf_low: Figure | None = None
    conf_high: Figure | None = None


@dataclass(frozen=True)
class Derived:
    """A figure that no Result holds, but that follows from one: a mean square, say."""

    what: str
    figure: Figure
    value: Callable[[Result], float]


@dataclass(frozen=True)
class Printed:
    source: str  # what a sentence calls it: "the log", or a file's name
    n: int | None = None
    loglik: Figure | None = None
    terms: tuple[PrintedTerm, ...] = ()
    statistics: Mapping[str, Figure] = field(default_factory=dict)  # by a Result's names
    cells: Mapping[tuple[str, str, str], Figure] = field(default_factory=dict)  # table, row, column
    unread: tuple[str, ...] = ()  # a sentence for each thing that could not be read or matched
    whole: bool = True  # it should list every term, so one that it lacks is a difference
    derived: tuple[Derived, ...] = ()
    aside: tuple[str, ...] = ()  # lesser figures that it gives and the engines do not
    unprinted: tuple[str, ...] = ()  # terms for which its layout has no row
    silent: bool = False  # the program was not meant to print anything for this step
    doubt: str = ""  # why the program's data may not have been the engines'

    @property
    def has_figures(self) -> bool:
        header = self.n is not None or self.loglik is not None
        return header or any((self.terms, self.statistics, self.cells, self.derived))

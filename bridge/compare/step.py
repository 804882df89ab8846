"""The record of a run: its steps, and what was said along the way."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from bridge.compare.comparison import Comparison
from bridge.compare.verdict import Verdict
from bridge.spec.analyst import Place
from bridge.spec.answer import PackageFit
from bridge.spec.display import Display
from bridge.spec.printed import Printed
from bridge.spec.result import Result


@dataclass
class PackageCheck:
    """An R package's fit against the native engine refitted by the package's method."""

    fit: PackageFit
    refit: Result
    comparison: Comparison
    # How far the package's method moves the estimates, in standard errors. Never judged.
    sensitivity: float | None = None


@dataclass
class Outside:
    """Another program's figures for a step, and their comparison with each engine that has any."""

    key: str  # its name among the document's results: "log" or "against"
    printed: Printed
    comparisons: dict[str, Comparison] = field(default_factory=dict)

    @property
    def figures(self) -> int:
        """How many of its figures were compared."""
        return max((len(each.gaps) for each in self.comparisons.values()), default=0)


@dataclass
class Step:
    """One command that gives figures. `results` are on the coefficient scale, by engine."""

    place: Place
    display: Display | None = None
    spec: object = None
    verdict: Verdict | None = None
    notes: list[str] = field(default_factory=list)
    results: dict[str, Result] = field(default_factory=dict)
    rows_offered: int = 0
    rows_missing: dict[str, int] = field(default_factory=dict)  # of those offered, by variable
    fitted_by: str = ""
    r_code: str = ""  # the call that R ran
    r_names: dict[str, str] = field(default_factory=dict)  # the variable behind each alias in it
    comparison: Comparison | None = None
    package: PackageCheck | None = None
    baseline: Comparison | None = None
    outside: Outside | None = None
    explanation: str | None = None  # of a difference
    shortfall: Verdict | None = None  # "error" or "unchecked", if the step could not be done
    number: int = 0  # as a FitRef names it
    multilevel: bool = False  # it is, or rests on, a multilevel model
    pools: bool = False  # it summarises fits that are not in the record
    r_dissents: bool = False  # Python could not fit it, and R has not said the same

    @property
    def line(self) -> int:
        return self.place.line

    @property
    def command(self) -> str:
        return self.place.command


@dataclass(frozen=True)
class Note:
    place: Place | None
    text: str


@dataclass(frozen=True)
class Skipped:
    place: Place


@dataclass(frozen=True)
class Output:
    """What the script itself displayed."""

    text: str


Event = Step | Note | Skipped | Output


def printed_figures(events: Iterable[Event]) -> int | None:
    """How many of another program's figures were compared; None if no step had a witness."""
    heard = [event.outside for event in events if isinstance(event, Step) and event.outside]
    return sum(outside.figures for outside in heard) if heard else None


def failures(events: Iterable[Event]) -> list[Place]:
    """The commands that a log shows to have failed."""
    places = (event.place for event in events if isinstance(event, Note))
    return [place for place in places if place and place.failure is not None]

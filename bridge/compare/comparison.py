"""Compare two results, figure by figure and by name. What cannot be compared never passes."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from bridge.compare.tolerances import LOGLIK_ROUNDING, Tolerance
from bridge.spec.result import Estimate, Result, Table

# Statistics without units. Near zero they are compared absolutely, and all others relatively.
UNITLESS = frozenset(
    {
        "chi2",
        "F",
        "t",
        "z",
        "r2",
        "df",
        "rho",
        "skewness",
        "loglik",
        "aic",
        "bic",
        "deviance",
        "pearson",
    }
)


@dataclass(frozen=True)
class Gap:
    what: str
    size: float
    limit: float
    in_standard_errors: bool = False

    @property
    def within(self) -> bool:
        return self.size <= self.limit  # false for NaN


@dataclass
class Comparison:
    tolerance: Tolerance
    sides: tuple[str, str] = ("Python", "R")
    gaps: list[Gap] = field(default_factory=list)
    mismatches: list[str] = field(default_factory=list)  # differences that have no size
    uncompared: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # said, but with no bearing on the verdict

    @property
    def problems(self) -> list[str]:
        outside = sorted((gap for gap in self.gaps if not gap.within), key=_severity, reverse=True)
        unit = {True: " standard errors", False: ""}
        return self.mismatches + [
            f"The {gap.what} differs by {gap.size:.2g}{unit[gap.in_standard_errors]}; "
            f"the tolerance is {gap.limit:.2g}."
            for gap in outside
        ]

    @property
    def largest(self) -> Gap | None:
        """The largest gap in standard errors, or else the one nearest to its tolerance."""
        in_errors = [gap for gap in self.gaps if gap.in_standard_errors]
        return max(in_errors or self.gaps, key=_severity, default=None)


def _severity(gap: Gap) -> float:
    return math.inf if math.isnan(gap.size) else gap.size / gap.limit


def compare(
    left: Result,
    right: Result,
    tolerance: Tolerance,
    sides: tuple[str, str] = ("Python", "R"),
    *,
    estimates_only: bool = False,
) -> Comparison:
    """`estimates_only` leaves out tests, limits, statistics and tables."""
    comparer = _Comparer(Comparison(tolerance, sides))
    comparer.sample(left, right)
    if comparer.both_present("log likelihood", left.loglik, right.loglik):
        assert left.loglik is not None and right.loglik is not None
        limit = tolerance.loglik + LOGLIK_ROUNDING * abs(left.loglik)
        comparer.found.gaps.append(Gap("log likelihood", abs(left.loglik - right.loglik), limit))
    scales = comparer.terms(left.terms, right.terms, estimates_only)
    comparer.covariance(left.covariance, right.covariance, scales)
    if not estimates_only:
        for name in comparer.shared("statistic", left.statistics, right.statistics):
            comparer.statistic(name, name, left.statistics[name], right.statistics[name])
        for name in comparer.shared("table", left.tables, right.tables):
            comparer.table(name, left.tables[name], right.tables[name])
        comparer.predictions(left.predictions, right.predictions)
    if not comparer.found.gaps:
        comparer.found.uncompared.append("There was no figure to compare.")
    return comparer.found


class _Comparer:
    def __init__(self, found: Comparison) -> None:
        self.found, self.tolerance = found, found.tolerance
        self.left, self.right = found.sides

    def mismatch(self, what: str, left: object, right: object) -> None:
        left, right = ("missing" if side is None else side for side in (left, right))
        self.found.mismatches.append(
            f"{what} is {left} in {self.left} and {right} in {self.right}."
        )

    def shared(self, kind: str, left: Collection[str], right: Collection[str]) -> list[str]:
        for side, own, other in ((self.left, left, set(right)), (self.right, right, set(left))):
            self.found.mismatches += [
                f"The {kind} {name} is in {side} only." for name in own if name not in other
            ]
            if len(set(own)) < len(own):
                self.found.mismatches.append(f"{side} lists a {kind} twice.")
        in_right = set(right)
        return [name for name in left if name in in_right]

    def both_present(self, what: str, left: float | None, right: float | None) -> bool:
        if any(value is not None and not math.isfinite(value) for value in (left, right)) or (
            (left is None) != (right is None)
        ):
            self.mismatch(f"The {what}", left, right)
            return False
        return left is not None

    def figure(
        self, what: str, left: float | None, right: float | None, scale: float, derived: bool = True
    ) -> None:
        if self.both_present(what, left, right):
            assert left is not None and right is not None
            size = abs(left - right) / scale if scale > 0 else 0.0 if left == right else math.inf
            limit = self.tolerance.derived if derived else self.tolerance.estimate
            self.found.gaps.append(Gap(what, size, limit, not derived))

    def sample(self, left: Result, right: Result) -> None:
        if left.n != right.n:
            self.mismatch("The number of observations", left.n, right.n)
        elif left.sample is not None and right.sample is not None:
            if not np.array_equal(left.sample, right.sample):
                self.found.mismatches.append(f"{self.left} and {self.right} used different rows.")
        elif left.sample is not None or right.sample is not None:
            self.found.uncompared.append("Only one side said which rows it used.")

    def terms(
        self, left: tuple[Estimate, ...], right: tuple[Estimate, ...], estimates_only: bool
    ) -> dict[str, float]:
        """Returns the scale of each term that both sides estimated."""
        by_name = [{term.name: term for term in side} for side in (left, right)]
        scales = {}
        for name in self.shared("term", *([term.name for term in side] for side in (left, right))):
            a, b = by_name[0][name], by_name[1][name]
            if (a.status, a.role) != (b.status, b.role):
                same = a.status == b.status
                self.mismatch(name, a.role if same else a.status, b.role if same else b.status)
            elif a.status != "estimated":
                self.figure(f"value of {name}", a.estimate, b.estimate, 1.0)
            elif None in (a.estimate, a.std_error, b.estimate, b.std_error):
                self.both_present(f"estimate of {name}", a.estimate, b.estimate)
                self.both_present(f"standard error of {name}", a.std_error, b.std_error)
                self.found.uncompared.append(f"{name} lacks an estimate or a standard error.")
            else:
                scales[name] = scale = _scale(a, b)
                self.figure(f"estimate of {name}", a.estimate, b.estimate, scale, False)
                self.figure(f"standard error of {name}", a.std_error, b.std_error, scale, False)
                if not estimates_only:
                    self.inference(a, b, scale)
        return scales

    def inference(self, a: Estimate, b: Estimate, scale: float) -> None:
        assert a.estimate is not None
        for what, left, right in (
            ("test statistic", a.statistic, b.statistic),
            ("degrees of freedom", a.df, b.df),
        ):
            self.figure(f"{what} of {a.name}", left, right, max(1.0, abs(left or 0)))
        self.p_value(f"p-value of {a.name}", a.p_value, b.p_value)
        for side, left, right in (
            ("lower", a.conf_low, b.conf_low),
            ("upper", a.conf_high, b.conf_high),
        ):
            reach = max(scale, abs((left or 0) - a.estimate))
            self.figure(f"{side} limit of {a.name}", left, right, reach * stretch(a))

    def covariance(self, left: Table | None, right: Table | None, scales: dict[str, float]) -> None:
        if not scales:
            return
        blocks = []
        for side, table in ((self.left, left), (self.right, right)):
            if table is None or not scales.keys() <= set(table.rows) or table.rows != table.columns:
                self.found.uncompared.append(f"{side} gave no whole covariance matrix.")
                return
            at = [table.rows.index(name) for name in scales]
            blocks.append(table.values[np.ix_(at, at)])
        units = np.array(list(scales.values()))
        with np.errstate(all="ignore"):
            sizes = np.where(
                blocks[0] == blocks[1], 0, np.abs(blocks[0] - blocks[1]) / np.outer(units, units)
            )
        i, j = np.unravel_index(np.argmax(sizes), sizes.shape)  # argmax stops at a NaN
        names = list(scales)
        what = f"variance of {names[i]}" if i == j else f"covariance of {names[i]} and {names[j]}"
        self.found.gaps.append(Gap(what, float(sizes[i, j]), self.tolerance.estimate, True))

    def statistic(
        self, what: str, name: str, left: float | None, right: float | None, floor: float = 0
    ) -> None:
        if "p" in name.split("_"):
            return self.p_value(what, left, right)
        if UNITLESS.intersection(name.split("_")):
            floor = 1.0
        return self.figure(what, left, right, max(abs(left or 0), abs(right or 0), floor))

    def p_value(self, what: str, left: float | None, right: float | None) -> None:
        """On the log scale, so that small p-values are not all alike."""
        a, b = (None if p is None else float(np.log(np.maximum(p, 1e-250))) for p in (left, right))
        self.figure(f"log {what}", a, b, max(1.0, abs(a or 0)))

    def table(self, name: str, left: Table, right: Table) -> None:
        rows = self.shared(f"{name} row", left.rows, right.rows)
        positions = [{row: at for at, row in enumerate(side.rows)} for side in (left, right)]
        for column in self.shared(f"{name} column", left.columns, right.columns):
            for row in rows:
                cells = [
                    side.values[position[row], side.columns.index(column)]
                    for side, position in zip((left, right), positions, strict=True)
                ]
                a, b = (None if np.isnan(cell) else float(cell) for cell in cells)
                # A figure that cancels to nothing, such as a centred mean, is known only to the
                # rounding of its neighbours.
                neighbours = np.nan_to_num(np.abs(left.values[positions[0][row]]))
                self.statistic(
                    f"{column} of {row} in {name}", column, a, b, 1e-9 * neighbours.max()
                )

    def predictions(self, left: Table | None, right: Table | None) -> None:
        if left is None and right is None:
            return
        if (
            left is None
            or right is None
            or (left.rows, left.columns) != (right.rows, right.columns)
        ):
            self.found.mismatches.append("The predictions are not for the same rows and variables.")
        elif not np.array_equal(np.isnan(left.values), np.isnan(right.values)):
            self.found.mismatches.append("Different rows have a missing prediction.")
        else:
            for name, a, b in zip(left.columns, left.values.T, right.values.T, strict=True):
                if (present := ~np.isnan(a)).any():
                    spread = max(float(a[present].std()), 1e-3 * float(np.abs(a[present]).max()))
                    worst = np.argmax(np.abs(a - b)[present])
                    pair = float(a[present][worst]), float(b[present][worst])
                    self.figure(f"worst prediction of {name}", *pair, spread)


def stretch(term: Estimate) -> float:
    """Limits formed on a log or logit scale magnify a gap by about the log of their skew."""
    if term.estimate is None or term.conf_low is None or term.conf_high is None:
        return 1.0
    near, far = sorted((abs(term.estimate - term.conf_low), abs(term.conf_high - term.estimate)))
    return 1 + (math.log(max(far / near, 1)) ** 2 if near > 0 else 0)


def _scale(a: Estimate, b: Estimate) -> float:
    """The smaller standard error, unless that is below the estimate's own rounding."""
    assert a.std_error is not None and b.std_error is not None and a.estimate is not None
    if a.std_error == b.std_error == 0:
        return 1e-2 * abs(a.estimate)  # a variance of zero gives no scale: as if z were 100
    return max(min(a.std_error, b.std_error), 1e-7 * abs(a.estimate))

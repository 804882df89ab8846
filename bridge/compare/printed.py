"""Compare printed figures with a result: to their last digit, and the tolerance beyond it."""

import math
from collections import Counter

from bridge.compare.comparison import UNITLESS, Comparison, Gap
from bridge.compare.tolerances import LOGLIK_ROUNDING, Tolerance
from bridge.spec.printed import Figure, Printed, PrintedTerm
from bridge.spec.result import Estimate, Result

_LEFT_OUT = ("omitted", "empty")
# Where the likelihood has no maximum, an optimiser stops at a large estimate with a vast error.
_RUNAWAY_ESTIMATE, _RUNAWAY_Z = 5.0, 0.2


def compare_printed(
    printed: Printed, result: Result, tolerance: Tolerance, side: str
) -> Comparison:
    """`result` is on the coefficient scale. A gap's size is what rounding does not account for.

    Pass a tolerance from `tolerances.for_printed`. What the source does not give is among the
    `remarks`; its reader lists under `unread` whatever it should have given.
    """
    comparer = _Comparer(printed, result, Comparison(tolerance, (printed.source, side)))
    found = comparer.found
    found.uncompared += printed.unread
    comparer.terms()
    comparer.statistics()
    comparer.cells()
    comparer.derived()
    if not found.gaps and not printed.unread:
        found.uncompared.append(f"No figure in {printed.source} could be compared.")
    comparer.header()
    return found


class _Comparer:
    def __init__(self, printed: Printed, result: Result, found: Comparison) -> None:
        self.printed, self.result, self.found = printed, result, found
        self.tolerance = found.tolerance
        self.source, self.side = found.sides
        self.no_errors: list[str] = []

    def mismatch(self, what: str, theirs: object, ours: object) -> None:
        self.found.mismatches.append(
            f"{what} is {theirs} in {self.source} and {ours} in {self.side}."
        )

    def gap(
        self,
        what: str,
        figure: Figure | None,
        ours: float | None,
        scale: float,
        limit: float,
        in_errors: bool = False,
    ) -> None:
        if figure is None:
            return
        if ours is None or math.isnan(ours):
            self.found.uncompared.append(f"{self.side} has no {what} to compare.")
            return
        excess = abs(figure.value - ours) - figure.rounding * (1 + 1e-9)
        size = 0.0 if excess <= 0 else excess / scale if scale > 0 else math.inf
        self.found.gaps.append(Gap(what, size, limit, in_errors))

    def header(self) -> None:
        printed, result = self.printed, self.result
        if printed.n is not None and result.n is not None and printed.n != result.n:
            self.mismatch("The number of observations", printed.n, result.n)
        elif printed.n is not None:
            self.gap("number of observations", Figure(printed.n, 0), result.n, 1, 0.5)
        limit = self.tolerance.loglik + LOGLIK_ROUNDING * abs(result.loglik or 0)
        self.gap("log likelihood", printed.loglik, result.loglik, 1, limit)
        lacking = ["N"] * (printed.n is None and result.n is not None)
        lacking += ["log likelihood"] * (printed.loglik is None and result.loglik is not None)
        if lacking and printed.terms and not printed.unread:
            self.found.remarks.append(f"There is no {' or '.join(lacking)} in {self.source}.")
        if printed.aside:
            self.found.remarks.append(
                f"Also in {self.source}, and not compared: {'; '.join(printed.aside)}."
            )

    def terms(self) -> None:
        ours = {term.name: term for term in self.result.terms}
        times = Counter(term.name for term in self.printed.terms)
        self.found.mismatches += [
            f"The term {name} is in {self.source} twice." for name in times if times[name] > 1
        ]
        for theirs in self.printed.terms:
            if theirs.name in ours:
                self.term(theirs, ours[theirs.name])
            elif theirs.status not in _LEFT_OUT:
                self.found.mismatches.append(f"The term {theirs.name} is in {self.source} only.")
        if self.no_errors:
            self.found.uncompared.append(
                f"There is no standard error in {self.source} for {', '.join(self.no_errors)}."
            )
        absent = [n for n, term in ours.items() if n not in times and term.status not in _LEFT_OUT]
        if self.printed.whole:
            lost = [name for name in absent if name not in self.printed.unprinted]
            self.found.mismatches += [f"The term {n} is in {self.side} only." for n in lost]
            absent = [name for name in absent if name in self.printed.unprinted]
        if absent and times:
            self.found.remarks.append(f"Not found in {self.source}: {', '.join(absent)}.")

    def term(self, theirs: PrintedTerm, ours: Estimate) -> None:
        if theirs.status in _LEFT_OUT or ours.status in _LEFT_OUT:
            if theirs.status not in _LEFT_OUT or ours.status not in _LEFT_OUT:
                self.mismatch(ours.name, theirs.status, ours.status)
        elif theirs.estimate is None:
            self.found.uncompared.append(f"There is no estimate of {ours.name} in {self.source}.")
        elif ours.status == "infinite":
            self.infinite(theirs, theirs.estimate.value)
        elif ours.status == "boundary":
            self.boundary(theirs, ours)
        else:
            self.estimated(theirs, ours)

    def infinite(self, theirs: PrintedTerm, value: float) -> None:
        error = theirs.std_error.value if theirs.std_error else math.inf
        if theirs.eform:
            value, error = (math.log(value), error / value) if value > 0 else (-745.0, math.inf)
        if abs(value) > _RUNAWAY_ESTIMATE and abs(value) < _RUNAWAY_Z * error:
            self.found.remarks.append(
                f"{theirs.name} has no finite estimate. Its figures in {self.source} show only "
                "where the optimiser stopped, and were not compared."
            )
        else:
            self.mismatch(theirs.name, "finite", "infinite")

    def boundary(self, theirs: PrintedTerm, ours: Estimate) -> None:
        """It has no standard error, so a variance is measured in the least of its neighbours'."""
        errors = [t.std_error for t in self.result.terms if t.role == ours.role and t.std_error]
        scale = 1.0 if ours.name.startswith("corr") else min(errors, default=1.0)
        if ours.estimate is None:
            self.found.uncompared.append(f"{ours.name} is on a boundary, and has no estimate.")
            return
        limit = self.tolerance.estimate
        self.gap(f"estimate of {ours.name}", theirs.estimate, ours.estimate, scale, limit)
        self.found.remarks.append(
            f"{ours.name} is on its boundary, where a standard error and limits have no meaning. "
            "Only its estimate was compared."
        )

    def estimated(self, theirs: PrintedTerm, ours: Estimate) -> None:
        name, tolerance = ours.name, self.tolerance
        if ours.estimate is None or ours.std_error is None:
            self.gap(f"standard error of {name}", theirs.std_error, None, 0, 0)
            scale = abs(ours.estimate or 0)
            self.gap(
                f"estimate of {name}", theirs.estimate, ours.estimate, scale, tolerance.estimate
            )
            return

        def shown(value: float | None) -> tuple[float | None, float]:
            """A value on the scale printed, and the slope of that scale there."""
            if not theirs.eform or value is None:
                return value, 1.0
            ratio = math.exp(min(value, 700))
            return ratio, ratio

        error = max(ours.std_error, 1e-7 * abs(ours.estimate))
        estimate, slope = shown(ours.estimate)
        for what, figure, value in (
            ("estimate", theirs.estimate, estimate),
            ("standard error", theirs.std_error, ours.std_error * slope),
        ):
            self.gap(f"{what} of {name}", figure, value, error * slope, tolerance.estimate, True)
        if theirs.std_error is None:
            self.no_error(ours)
        z, p = ours.statistic, ours.p_value
        if z is None and error > 0:  # some releases of Stata test a cutpoint against zero
            z = ours.estimate / error
            p = math.erfc(abs(z) / math.sqrt(2))
        size = max(1.0, abs(z or 0))
        self.gap(f"test statistic of {name}", theirs.statistic, z, size, tolerance.derived)
        self.statistic(f"p-value of {name}", "p", theirs.p_value, p)
        for end, figure, limit in (
            ("lower", theirs.conf_low, ours.conf_low),
            ("upper", theirs.conf_high, ours.conf_high),
        ):
            value, slope = shown(limit)
            reach = max(error, abs((limit or 0) - ours.estimate)) * slope
            self.gap(f"{end} limit of {name}", figure, value, reach, tolerance.derived)

    def no_error(self, ours: Estimate) -> None:
        text = f"There is no standard error of {ours.name} in {self.source}"
        if ours.role == "variance" and any(t.status == "boundary" for t in self.result.terms):
            self.found.remarks.append(f"{text}, as can happen when a variance is on its boundary.")
        else:
            self.no_errors.append(ours.name)

    def statistic(self, what: str, name: str, figure: Figure | None, ours: float | None) -> None:
        if figure is None:
            return
        words = name.split("_")
        limit, scale = self.tolerance.derived, abs(ours or 0)
        if "p" in words:  # its slope in z falls with it
            p = max(scale, 1e-250)
            limit, scale = self.tolerance.estimate, min(1.0, 3 * p * (1 - 2 * math.log(p)))
        elif "r2" in words:
            limit, scale = self.tolerance.estimate, 1.0
        elif {"loglik", "aic", "bic"}.intersection(words) or name == "lr_chi2":
            limit, scale = 4 * (self.tolerance.loglik + LOGLIK_ROUNDING * scale), 1.0
        elif ours is not None and ours % 1 == 0 and figure.value % 1 == 0:
            scale = 1.0  # a count
        elif UNITLESS.intersection(words):
            scale = max(scale, 1.0)
        self.gap(what, figure, ours, scale, limit)

    def statistics(self) -> None:
        for name, figure in self.printed.statistics.items():
            self.statistic(name, name, figure, self.result.statistics.get(name))

    def derived(self) -> None:
        for each in self.printed.derived:
            try:
                ours = each.value(self.result)
            except (LookupError, ValueError, ArithmeticError):
                ours = math.nan  # this side lacks what it follows from
            self.statistic(each.what, each.what.partition(" of ")[0], each.figure, ours)

    def cells(self) -> None:
        for (title, row, column), figure in self.printed.cells.items():
            table, ours = self.result.tables.get(title), None
            if table and row in table.rows and column in table.columns:
                ours = float(table.values[table.rows.index(row), table.columns.index(column)])
            self.statistic(f"{column} of {row} in {title}", column, figure, ours)

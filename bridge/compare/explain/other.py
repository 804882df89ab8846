"""The side that we differ from: what a program printed, or R's result."""

from dataclasses import replace

from bridge.compare import tolerances
from bridge.compare.comparison import Comparison, compare
from bridge.compare.explain.variant import Variant
from bridge.compare.names import NO_ROW, Names, Row
from bridge.compare.printed import compare_printed
from bridge.spec.display import Display
from bridge.spec.printed import Figure, Printed, PrintedTerm
from bridge.spec.result import Result

_LEFT_OUT = ("omitted", "empty")


def _exact(value: float | None) -> Figure | None:
    return None if value is None else Figure(value, 0.0)


def _as_printed(result: Result, name: str) -> Printed:
    terms = tuple(
        PrintedTerm(term.name, _exact(term.estimate), _exact(term.std_error), term.status)
        for term in result.terms
    )
    return Printed(name, result.n, _exact(result.loglik), terms)


class Other:
    def __init__(
        self,
        figures: Printed | Result,
        name: str,
        display: Display,
        ours: Result,
        tolerance: tolerances.Tolerance,
    ) -> None:
        self.figures, self.name, self.display, self.ours = figures, name, display, ours
        self.is_result = isinstance(figures, Result)
        self.printed = _as_printed(figures, name) if isinstance(figures, Result) else figures
        self.tolerance = tolerance if self.is_result else tolerances.for_printed(tolerance)
        self.rows = [term for term in self.printed.terms if isinstance(term, Row)]
        self.has_own_labels = bool(self.rows)
        self.estimated = {t.name for t in self.printed.terms if t.status not in _LEFT_OUT}
        self.other_n = None not in (self.printed.n, ours.n) and self.printed.n != ours.n
        # What was not compared before is not held against a refit. Anything more is.
        self.excused = set(self._compare(self.printed, ours).uncompared)

    def _matched(self, variant: Variant, result: Result) -> Printed:
        if not self.rows:
            return self.printed
        names = Names(variant.spec, self.display, result)
        return replace(self.printed, terms=names.match(self.rows))

    def _compare(self, printed: Printed, result: Result) -> Comparison:
        if isinstance(self.figures, Result):
            if self.figures.sample is None:  # the record keeps nothing about single rows
                result = replace(result, sample=None)
            return compare(result, self.figures, self.tolerance)
        return compare_printed(printed, result, self.tolerance, "Python")

    def compare(self, variant: Variant, result: Result) -> Comparison:
        return self._compare(self._matched(variant, result), result)

    def is_reproduced(self, comparison: Comparison) -> bool:
        whole = self.excused.issuperset(comparison.uncompared)
        return whole and bool(comparison.gaps) and not comparison.problems

    def is_partial(self, variant: Variant, result: Result) -> bool:
        """Whether some of this result's figures have nothing to be compared with."""
        given = {term.name for term in self._matched(variant, result).terms}
        given.update(self.printed.unprinted)
        lacking = any(t.name not in given and t.status not in _LEFT_OUT for t in result.terms)
        return lacking or any(NO_ROW not in text for text in self.excused)

    def same_estimates(self, variant: Variant, result: Result) -> bool:
        """Whether any difference lies outside N, the terms and their estimates."""
        printed = self._matched(variant, result)
        terms = tuple(
            PrintedTerm(term.name, term.estimate, term.std_error, term.status, term.eform)
            for term in printed.terms
            if term.estimate
        )
        bare = Printed(self.name, printed.n, terms=terms, whole=False)
        found = compare_printed(bare, result, self.tolerance, "Python")
        estimates = [gap for gap in found.gaps if gap.what.startswith("estimate of")]
        return not found.mismatches and all(gap.within for gap in estimates)

    def other_scale(self, written: Variant) -> str | None:
        """How a table would have to be read for it to agree with the command as written."""
        readings = {
            (False, False): "coefficients",
            (True, False): "ratios, with the ratios' standard errors",
            (True, True): "ratios, with the standard errors of their logarithms",
        }
        names = Names(written.spec, self.display, self.ours)
        for (ratio, of_log), reading in readings.items() if self.rows else ():
            rows = names.match([replace(r, ratio=ratio, error_of_log=of_log) for r in self.rows])
            if self.is_reproduced(self._compare(replace(self.printed, terms=rows), self.ours)):
                return reading
        return None

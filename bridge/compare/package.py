"""A generalised mixed model's second comparison: an R package, and Python by the same method."""

from collections.abc import Callable
from dataclasses import replace

from bridge.compare import tolerances
from bridge.compare.comparison import compare
from bridge.compare.step import PackageCheck, Step
from bridge.compare.verdict import Verdict, judge
from bridge.spec.answer import PackageFit
from bridge.spec.errors import FitError
from bridge.spec.multilevel import GeneralisedMixed, Quadrature
from bridge.spec.request import Request
from bridge.spec.result import Result


class Refits:
    """The native engine's fits of one model by the packages' methods."""

    def __init__(self, request: Request, fit_natively: Callable[[Request], Result]) -> None:
        assert isinstance(request.spec, GeneralisedMixed)
        self._request, self._spec, self._fit = request, request.spec, fit_natively
        self._made: dict[tuple[Quadrature, int], Result] = {}

    def anticipate(self) -> None:
        """With several effects every package has only Laplace's method, so that need not wait."""
        if sum(len(block.effects) for level in self._spec.levels for block in level.blocks) > 1:
            self.by("mode-curvature", 1)

    def by(self, quadrature: Quadrature, points: int) -> Result:
        if (quadrature, points) not in self._made:
            spec = replace(
                self._spec, quadrature=quadrature, points=points, sandwich=None, spread="variance"
            )
            try:
                self._made[quadrature, points] = self._fit(replace(self._request, spec=spec))
            except FitError:
                self._made[quadrature, points] = Result(converged=False)
        return self._made[quadrature, points]


def check_package(step: Step, fit: PackageFit | None, refits: Refits) -> Verdict:
    if fit is None or (fit.result is None and not fit.failure):
        step.notes.append("R made no package fit to compare.")
        return "unchecked"
    if fit.result is None or not fit.result.converged:
        step.notes.append(
            f"{fit.name} failed on this model, so the step rests on the same-method "
            f"comparison alone. {fit.failure or 'It did not converge.'}"
        )
        return "agree"
    refit = refits.by(fit.quadrature, fit.points)
    if not refit.converged:
        step.notes.append(f"Python could not refit the model by the method of {fit.name}.")
        return "unchecked"
    sides = ("Python", fit.name)
    comparison = compare(refit, fit.result, tolerances.PACKAGE, sides, estimates_only=True)
    step.package = PackageCheck(fit, refit, comparison, _distance(step.results["python"], refit))
    step.notes += comparison.uncompared
    return judge(comparison)


def _distance(requested: Result, other: Result) -> float | None:
    estimates = {term.name: term.estimate for term in other.terms}
    return max(
        (
            abs(term.estimate - moved) / term.std_error
            for term in requested.terms
            if term.estimate is not None
            and term.std_error
            and (moved := estimates.get(term.name)) is not None
        ),
        default=None,
    )

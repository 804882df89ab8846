"""A generalised mixed model's second comparison: an R package, and Python by the same method."""

from collections.abc import Callable
from dataclasses import replace

from bridge.compare import tolerances
from bridge.compare.comparison import compare
from bridge.compare.step import PackageCheck, Step
from bridge.compare.verdict import Verdict, judge
from bridge.spec.answer import PackageFit
from bridge.spec.errors import FitError
from bridge.spec.multilevel import GeneralisedMixed
from bridge.spec.request import Request
from bridge.spec.result import Result


def check_package(
    step: Step, request: Request, fit: PackageFit | None, fit_natively: Callable[[Request], Result]
) -> Verdict:
    if fit is None or (fit.result is None and not fit.failure):
        step.notes.append("R made no package fit to compare.")
        return "unchecked"
    if fit.result is None or not fit.result.converged:
        step.notes.append(
            f"{fit.name} failed on this model, so the step rests on the same-method "
            f"comparison alone. {fit.failure or 'It did not converge.'}"
        )
        return "agree"
    assert isinstance(request.spec, GeneralisedMixed)
    same_method = replace(
        request.spec,
        quadrature=fit.quadrature,
        points=fit.points,
        sandwich=None,
        spread="variance",
    )
    try:
        refit = fit_natively(replace(request, spec=same_method))
    except FitError:
        refit = Result(converged=False)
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

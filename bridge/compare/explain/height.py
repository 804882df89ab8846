"""A different model, or an early stop? Our likelihood at the other side's estimates tells."""

import math

import numpy as np

from bridge.compare.explain.engine import Engine
from bridge.compare.explain.other import Other
from bridge.compare.tolerances import LOGLIK_ROUNDING
from bridge.spec import progress
from bridge.spec.printed import Figure
from bridge.spec.request import Request
from bridge.spec.result import Result

NEAR = 0.01  # of log likelihood: a seventh of a standard error, past any usual stopping rule


def _their_estimates(other: Other, ours: Result) -> dict[str, Figure] | None:
    """On the coefficient scale. None unless they are estimates of our own terms."""
    known = {term.name: term for term in ours.terms if term.status not in ("omitted", "empty")}
    found = {}
    for term in other.printed.terms:
        if (term.name in known) != (term.name in other.estimated):
            return None
        if (figure := term.estimate) is None or term.name not in known:
            continue
        if term.eform and figure.value <= 0:
            return None
        found[term.name] = (
            Figure(math.log(figure.value), figure.rounding / figure.value) if term.eform else figure
        )
    if other.printed.whole and not {*other.estimated, *other.printed.unprinted} >= set(known):
        return None
    variances = {name: term for name, term in known.items() if term.role == "variance"}
    if any(name not in found and term.status != "boundary" for name, term in variances.items()):
        return {name: figure for name, figure in found.items() if name not in variances}
    return {name: Figure(term.estimate or 0.0, 0.0) for name, term in variances.items()} | found


def _blur(estimates: dict[str, Figure], ours: Result, drop: float) -> float:
    """The most that the rounding of the estimates can move the log likelihood."""
    if ours.covariance is None:
        return 0.0
    at = [i for i, name in enumerate(ours.covariance.rows) if name in estimates]
    covariance = ours.covariance.values[np.ix_(at, at)]
    errors = np.sqrt(np.diag(covariance))
    rounding = np.array([estimates[ours.covariance.rows[i]].rounding for i in at]) / errors
    information = np.linalg.pinv(covariance / np.outer(errors, errors), hermitian=True)
    reach = math.sqrt(rounding @ np.abs(information) @ rounding)  # in standard errors
    return math.sqrt(2 * max(drop, 0)) * reach + reach**2 / 2


def height(request: Request, ours: Result, other: Other, engine: Engine) -> str | None:
    """None if the likelihood has nothing to say."""
    estimates = _their_estimates(other, ours)
    if ours.loglik is None or not estimates:
        return None
    progress.report(f"line {request.line}: the likelihood at the estimates of {other.name}")
    try:
        terms = engine.refit(request).terms if other.display.rename else ours.terms
        neutral = {shown.name: term.name for shown, term in zip(ours.terms, terms, strict=True)}
        there = engine.loglik_at(request, {neutral[n]: f.value for n, f in estimates.items()})
        blur = 0.0 if there is None else _blur(estimates, ours, ours.loglik - there)
    except Exception:  # as for a refit
        return None
    if there is None:
        return None
    whole = all(term.name in estimates for term in ours.terms if term.status == "estimated")
    slack = blur + other.tolerance.loglik + LOGLIK_ROUNDING * abs(ours.loglik)
    return _reading(other.name, other.printed.loglik, there, ours.loglik, slack, whole)


def _reading(
    name: str, theirs: Figure | None, there: float, best: float, slack: float, whole: bool
) -> str:
    """`there` is our log likelihood at their estimates, and `best` at ours."""
    drop = best - there
    rest = "" if whole else ", with the terms that it lacks at their best"
    said = f"At the estimates in {name}{rest}, our log likelihood is {there:.6f}"
    if drop < -slack:
        return f"{said}, above the {best:.6f} at ours: the Python fit is not at the maximum."
    said += f", {drop:.2g} below its maximum" if drop > slack else ", as high as at ours"
    if theirs is None:
        if drop - slack > NEAR:
            reading = "That is too far for a usual stopping rule, and suggests a different model"
        else:
            reading = "That is near enough for an early stop, though it does not prove one"
        return f"{said}. {reading}; a log likelihood in {name} would settle it."
    slack += theirs.rounding
    if theirs.value - there > slack or (whole and there - theirs.value > slack):
        constant = ", or its likelihood has another constant" if drop <= slack else ""
        return (
            f"{said}, where {name} gives {theirs.value:.10g}. So it is a different model or "
            f"different data{constant}."
        )
    if there - theirs.value > slack:
        return f"{said}, where {name} gives {theirs.value:.10g}. Without every term, that is moot."
    if drop > 2 * slack:
        return (
            f"{said}, as {name} itself gives. So it is the same model, and that fit stopped early, "
            "short of the maximum."
        )
    return (
        f"{said}, and {name} gives the same, to the digits shown. They cannot tell the fits apart."
    )

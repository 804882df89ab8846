"""`estat`: statistics of the last fit."""

import numpy as np
import pandas as pd

from bridge.spec.display import Display
from bridge.spec.multilevel import GeneralisedMixed, LinearMixed
from bridge.spec.postestimation import FitRef, Icc, InformationCriteria, ProportionalHazards
from bridge.spec.result import Table
from bridge.spec.survival import Cox
from bridge.stata.errors import StataError, Unavailable
from bridge.stata.language.syntax import Call
from bridge.stata.model import confidence_level
from bridge.stata.registry import command
from bridge.stata.session import Session, Stored
from bridge.stata.stored import as_returned


def _no_arguments(call: Call) -> None:
    if call.text:
        raise StataError(f"{call.name} takes no arguments.")


@command("estat icc", "analysis", options="Level()")
def icc(call: Call, session: Session) -> None:
    _no_arguments(call)
    fit = session.last_fit()
    model = fit.spec
    if not isinstance(model, LinearMixed | GeneralisedMixed) or not model.levels:
        raise StataError("estat icc needs a multilevel model.", 321)
    if isinstance(model, GeneralisedMixed) and model.link == "log":
        raise StataError("estat icc is not defined for a model with a log link.", 321)
    if isinstance(model, LinearMixed) and (
        model.residuals.structure != "independent" or model.residuals.by
    ):
        raise StataError("estat icc needs independent residuals with one variance.", 321)
    if not all(any(block.constant for block in level.blocks) for level in model.levels):
        raise StataError("estat icc needs a random intercept at every level.", 321)
    if any(block.slopes for level in model.levels for block in level.blocks):
        call.notes.append("The correlations hold where the random slopes' variables are zero.")
    level = confidence_level(call, session)
    display = Display("Residual intraclass correlation", "Level", "ICC", level=level)
    _, result = session.analyse(call, Icc(FitRef(fit.step), level), pd.DataFrame(), display)
    returned: dict[str, Stored] = {}
    for number, term in enumerate(reversed(result.terms), 2):
        returned[f"icc{number}"] = np.nan if term.estimate is None else term.estimate
        returned[f"se{number}"] = np.nan if term.std_error is None else term.std_error
    session.returned = returned


@command("estat ic", "analysis")
def information_criteria(call: Call, session: Session) -> None:
    _no_arguments(call)
    fit = session.last_fit()
    if fit.result.loglik is None:
        raise StataError(f"{fit.command} has no likelihood.", 321)
    clusters = fit.result.statistics.get("n_clusters")
    if clusters and clusters <= sum(term.status == "estimated" for term in fit.result.terms):
        raise Unavailable("with no more clusters than parameters, Stata's count of them is a rank")
    spec = InformationCriteria(FitRef(fit.step))
    _, result = session.analyse(call, spec, pd.DataFrame(), Display("Information criteria"))
    null = fit.result.statistics.get("loglik_null")
    figures = [result.n, null, result.loglik, *(result.statistics[k] for k in ("df", "aic", "bic"))]
    columns = ("N", "ll0", "ll", "df", "AIC", "BIC")
    session.returned = {"S": Table((".",), columns, np.array([figures], dtype=float))}


@command("estat PHTESt, stphtest", "analysis", options="log km rank Detail")
def proportional_hazards(call: Call, session: Session) -> None:
    _no_arguments(call)
    fit = session.last_fit()
    if not isinstance(fit.spec, Cox) or not fit.result.terms:
        raise StataError("estat phtest needs a Cox model with covariates.", 321)
    if fit.spec.time_varying or fit.spec.ties == "exact":
        raise StataError("estat phtest is not allowed after tvc() or exactp.", 321)
    if fit.spec.weights or fit.spec.sandwich:
        raise Unavailable("estat phtest after weights or a robust variance is not supported")
    if any(term.status == "infinite" for term in fit.result.terms):
        raise Unavailable("the model has an infinite coefficient")
    function = call.options.one_of("log", "km", "rank") or "identity"
    spec = ProportionalHazards(FitRef(fit.step), function, call.options.flag("detail"))  # type: ignore[arg-type]
    display = Display(
        "Test of proportional hazards",
        facts=(("Time function", function),),
        labels=fit.display.labels,
    )
    _, result = session.analyse(call, spec, pd.DataFrame(), display)
    session.returned = as_returned(result.statistics)

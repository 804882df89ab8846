"""PLUM."""

from typing import Literal

from bridge.spec.display import Display
from bridge.spec.errors import FitError, ScriptError
from bridge.spec.generalised import OrdinalFit
from bridge.spec.parts import Predictor
from bridge.spec.regression import Ordinal
from bridge.spss.lists import effects, model_list
from bridge.spss.procedures import likelihood_common as common
from bridge.spss.registry import procedure
from bridge.spss.session import Session
from bridge.spss.syntax import Call

_LINKS: dict[str, Literal["logit", "probit", "cloglog", "loglog"]] = {
    "LOGIT": "logit", "PROBIT": "probit", "CLOGLOG": "cloglog", "NLOGLOG": "loglog",
}  # fmt: skip


@procedure("PLUM", "CRITERIA LINK LOCATION MISSING PRINT SAVE")
def plum(call: Call, session: Session) -> None:
    common.read_missing(call, session)
    common.leave_out(call, "SAVE")
    criteria = call.keywords(
        "CRITERIA", "CIN DELTA BIAS MXITER", cosmetic="LCONVERGE MXSTEP PCONVERGE SINGULAR"
    )
    common.refuse_low_limit(criteria, "MXITER")
    for key in ("DELTA", "BIAS"):
        if criteria.number(key, 0):
            raise ScriptError(f"/CRITERIA {key} other than 0 is not supported.")
    level = common.confidence_level(criteria.number("CIN", 95))
    printed = call.keywords(
        "PRINT", "TPARALLEL KERNEL CELLINFO CORB COVB", cosmetic="FIT PARAMETER SUMMARY HISTORY"
    )
    call.not_computed(*printed.among("CELLINFO CORB COVB"))
    body = call.get("LINK")
    link = body.choice(" ".join(_LINKS)) if body else "LOGIT"

    listed = model_list(call.require("VARIABLES"), session.names)
    if len(listed.outcomes) > 1:
        raise ScriptError("PLUM takes one dependent variable.")
    name, predictors = listed.outcomes[0], listed.covariates + listed.factors
    body = call.get("LOCATION")
    location = common.products(effects(body, predictors)) if body else [(v,) for v in predictors]
    rows = common.require_cases(session.complete((name, *predictors)))
    outcome = session.factor(name, rows)
    factors = {v: session.factor(v, rows) for v in listed.factors}
    if "TPARALLEL" in printed and len(outcome.values) < 3:
        raise FitError(f"the test of parallel lines needs three or more values of {name}.")
    terms = common.factorial_terms(location, factors)
    model = Ordinal(
        name, Predictor(terms, constant=False), _LINKS[link], session.weights(), level=level
    )
    spec = OrdinalFit(model, predictors, "KERNEL" in printed, "TPARALLEL" in printed)
    columns = {str(v): factor.codes for v, factor in (factors | {name: outcome}).items()}
    frame = common.checked_frame(session, spec, model, columns)

    names = common.factorial_names(terms, factors)
    names |= {f"/cut{at}": f"[{name} = {text}]" for at, text in enumerate(outcome.texts, 1)}
    display = Display(
        "PLUM - Ordinal Regression",
        name,
        "Estimate",
        level=level,
        facts=(("Link function", link.lower()), *common.reference_facts(factors)),
        labels=common.value_labels(factors | {name: outcome}),
        rename=common.renamer(names, common.HEADINGS),
    )
    session.analyse(call, spec, frame, display)

"""GENLIN, with and without /REPEATED."""

from dataclasses import replace
from typing import Literal

from bridge.spec.display import Display
from bridge.spec.errors import ScriptError
from bridge.spec.generalised import Gee, GlmFit
from bridge.spec.parts import Categorical, Sandwich
from bridge.spec.regression import Glm
from bridge.spss.procedures import likelihood_common as common
from bridge.spss.procedures.genlin_model import OFFSET, Model, read_model
from bridge.spss.procedures.genlin_repeated import OCCASION, SUBJECT, Repeated
from bridge.spss.registry import procedure
from bridge.spss.session import Session
from bridge.spss.syntax import Call, Keywords

Scale = Literal["mle", "pearson", "deviance"] | float
_HEADINGS = common.HEADINGS | {
    "_cons": "(Intercept)", "/scale": "(Scale)", "/alpha": "(Negative binomial)",
    "chi2": "Wald Chi-Square", "effects": "Tests of Model Effects",
    "working_correlation": "Working Correlation", "rho": "Correlation",
}  # fmt: skip
_SCALES: dict[str, Scale] = {"MLE": "mle", "PEARSON": "pearson", "DEVIANCE": "deviance"}


def _scale(criteria: Keywords, glm: Glm) -> Scale:
    continuous = glm.family in ("gaussian", "gamma")
    scale: Scale = "mle" if continuous else 1.0
    if given := criteria.get("SCALE"):
        scale = given.number() if given.at_value() else _SCALES[given.choice(" ".join(_SCALES))]
    if not isinstance(scale, str) and scale <= 0:
        raise ScriptError("SCALE must be positive.")
    if scale == "mle" and not continuous:
        raise ScriptError("SCALE=MLE needs a normal or gamma distribution.")
    if glm.family == "nbinomial" and glm.alpha is None and scale != 1:
        raise ScriptError("NEGBIN(MLE) is supported only with SCALE=1.")
    return scale


def _information(criteria: Keywords) -> Literal["observed", "expected"]:
    """FISHER(n), the default, ends with Newton steps. Only plain FISHER does not."""
    given = criteria.get("METHOD")
    if not given or given.choice("FISHER NEWTON") == "NEWTON":
        return "observed"
    if (inside := given.group()) is None:
        return "expected"
    inside.integer()
    return "observed"


def _effect_tests(call: Call, criteria: Keywords, model: Model) -> bool:
    kind, statistic = "3", "WALD"
    if given := criteria.get("ANALYSISTYPE"):
        kind = given.peek().text.upper()
        if not given.accept("1", "3", "ALL"):
            given.fail("1, 3 or ALL")
        if (inside := given.group()) is not None:
            statistic = inside.choice("WALD LR SCORE")
    if kind != "3":
        call.not_computed("Type I tests")
    if statistic != "WALD":
        call.not_computed(f"{statistic} tests of effects (those shown are Wald tests)")
    predictor = model.glm.predictor
    present = [sorted(part.variable for part in term.parts) for term in predictor.terms] + [[]]
    testable = predictor.constant and all(
        len(model.factors[part.variable].values) > 1
        and sorted(other.variable for other in term.parts if other != part) in present
        for term in predictor.terms
        for part in term.parts
        if isinstance(part, Categorical)
    )
    if not testable:
        call.not_computed(
            "Type III tests, which need an intercept, two levels of each factor, and every effect "
            "that an interaction contains"
        )
    return testable and kind != "1"


def _independent(call: Call, criteria: Keywords, model: Model, glm: Glm) -> GlmFit:
    scale = _scale(criteria, glm)
    robust = criteria.choice("COVB", "MODEL ROBUST", "MODEL") == "ROBUST"
    if criteria.choice("LIKELIHOOD", "FULL KERNEL", "FULL") == "KERNEL":
        call.notes.append(
            "LIKELIHOOD=KERNEL: the full log likelihood is shown, and the information criteria "
            "use it. No estimate or test depends on that."
        )
    information = _information(criteria)
    if information == "expected" and glm.family == "nbinomial" and glm.alpha is None:
        raise ScriptError("NEGBIN(MLE) is not supported with METHOD=FISHER.")
    binary = glm.family == "binomial" and glm.trials is None
    if binary and isinstance(scale, str):
        raise ScriptError(f"SCALE={scale.upper()} is not supported for a binary outcome.")
    if binary:
        call.notes.append(
            "The deviance, Pearson's statistic and the information criteria are over covariate "
            "patterns. That rule has not been checked against SPSS's output."
        )
    if glm.family in ("gaussian", "gamma") and scale in ("pearson", "deviance"):
        call.not_computed("the log likelihood, the information criteria and the omnibus test")
    glm = replace(
        glm,
        information=information,
        scale=1.0 if scale == "mle" else scale,
        sandwich=Sandwich(factor="none") if robust else None,
    )
    patterns = model.listed + ((OFFSET,) if glm.predictor.offset else ())
    return GlmFit(glm, scale == "mle", patterns, binary)


def _gee(criteria: Keywords, model: Model, glm: Glm, repeated: Repeated) -> Gee:
    scale = _scale(criteria, glm)
    # These concern the starting model, and QIC.
    _information(criteria)
    criteria.choice("COVB", "MODEL ROBUST", "MODEL")
    criteria.choice("LIKELIHOOD", "FULL KERNEL", "FULL")
    if scale == "deviance":
        raise ScriptError("SCALE=DEVIANCE is not supported with /REPEATED.")
    if glm.family == "nbinomial" and glm.alpha is None:
        raise ScriptError("NEGBIN(MLE) is not supported with /REPEATED.")
    glm = replace(glm, scale="pearson" if scale == "mle" else scale, information="expected")
    return Gee(
        glm, SUBJECT, OCCASION, repeated.structure, repeated.adjusted, repeated.robust, model.listed
    )


@procedure("GENLIN", "MODEL CRITERIA REPEATED MISSING PRINT EMMEANS SAVE OUTFILE")
def genlin(call: Call, session: Session) -> None:
    common.leave_out(call, "EMMEANS SAVE OUTFILE")
    call.keywords("MISSING", "CLASSMISSING").choice("CLASSMISSING", "EXCLUDE", "EXCLUDE")
    criteria = call.keywords(
        "CRITERIA",
        "METHOD SCALE COVB ANALYSISTYPE CILEVEL CITYPE LIKELIHOOD MAXITERATIONS",
        cosmetic="MAXSTEPHALVING PCONVERGE LCONVERGE HCONVERGE SINGULAR CHECKSEP",
    )
    criteria.choice("CITYPE", "WALD", "WALD")
    common.refuse_low_limit(criteria, "MAXITERATIONS")
    level = common.confidence_level(criteria.number("CILEVEL", 95))
    extras = "DESCRIPTIVES CORB COVB GEF LAGRANGE LMATRIX"
    printed = call.keywords(
        "PRINT", f"SOLUTION FIT {extras}", "CPS MODELINFO SUMMARY HISTORY WORKINGCORR NONE"
    )
    call.not_computed(*printed.among(extras))
    ratios = bool(printed.choice("SOLUTION", "EXPONENTIATED", ""))
    wants_fit = "FIT" in printed or "PRINT" not in call

    body = call.get("REPEATED")
    repeated = None if body is None else Repeated.read(body, session)
    keys = repeated.subject + repeated.within if repeated else []
    model = read_model(call, session, session.complete(keys))
    glm, columns, facts = replace(model.glm, level=level), model.columns, model.facts
    spec: Gee | GlmFit
    if repeated:
        spec = _gee(criteria, model, glm, repeated)
        columns |= repeated.columns(session, model.rows)
        facts += [("Subject", "*".join(repeated.subject)), ("Working matrix", repeated.structure)]
        title, robust = "Generalized Estimating Equations", repeated.robust
        if wants_fit:
            call.not_computed("QIC and QICC")
    else:
        spec = _independent(call, criteria, model, replace(glm, weights=session.weights()))
        title, robust = "Generalized Linear Model", spec.model.sandwich is not None
    spec = replace(spec, effect_tests=_effect_tests(call, criteria, model), ratios=ratios)
    frame = common.checked_frame(session, spec, spec.model, columns)
    names = common.factorial_names(glm.predictor.terms, model.factors)
    facts.append(("Covariance", "robust" if robust else "model-based"))
    display = Display(
        title,
        glm.outcome,
        "B",
        level=level,
        facts=tuple(facts),
        labels=common.value_labels(model.factors),
        rename=common.renamer(names, _HEADINGS),
    )
    session.analyse(call, spec, frame, display)

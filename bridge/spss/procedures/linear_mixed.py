"""MIXED."""

from bridge.spec import validation
from bridge.spec.anova import MixedAnova
from bridge.spec.errors import FitError, ScriptError
from bridge.spec.multilevel import LinearMixed
from bridge.spss.lists import Effect, effects
from bridge.spss.procedures.linear_covariance import Covariance, read_random, read_repeated
from bridge.spss.procedures.linear_means import marginal_means
from bridge.spss.procedures.linear_model import Model, confidence_level, listed_variables
from bridge.spss.registry import procedure
from bridge.spss.session import Session
from bridge.spss.syntax import Call

NOT_COMPUTED = "CORB COVB DESCRIPTIVES G R LMATRIX"


@procedure("MIXED", "CRITERIA FIXED METHOD MISSING PRINT RANDOM REPEATED EMMEANS SAVE")
def mixed(call: Call, session: Session) -> None:
    listed = listed_variables(call, session)
    if len(listed.outcomes) > 1:
        raise ScriptError("MIXED takes one dependent variable.")
    random, repeated = read_random(call, session, listed), read_repeated(call, session)
    grouping = [name for one in random for name in one.subject]
    grouping += [*repeated.subject, *repeated.occasion] if repeated else []
    model = Model(listed, session, grouping)

    fixed, constant = [], True
    if (body := call.get("FIXED")) is not None:
        fixed = effects(body, session.names, model=listed)
        if body.accept("|"):
            options = body.keywords("NOINT SSTYPE")
            constant = "NOINT" not in options or Effect(()) in fixed
            if (sums := options.number("SSTYPE", 3)) != 3:
                raise ScriptError(f"SSTYPE({sums:g}) is not supported with MIXED.")
    predictor = model.predictor(fixed, constant)
    method = "REML" if (body := call.get("METHOD")) is None else body.choice("ML REML")
    level = _criteria(call)
    printed = call.keywords("PRINT", f"TESTCOV {NOT_COMPUTED}", cosmetic="SOLUTION CPS HISTORY")
    call.not_computed(*(f"/PRINT={name}" for name in printed.among(NOT_COMPUTED)))
    for body in call.all("SAVE"):
        body.rest()
        call.not_computed("/SAVE")

    covariance = Covariance(model, random, repeated)
    held = LinearMixed(
        listed.outcomes[0],
        predictor,
        covariance.levels,
        covariance.residuals,
        "ml" if method == "ML" else "reml",
        "satterthwaite",
        level=level,
        df_information="observed",
    )
    # SPSS states compound symmetry by its diagonal offset, which only that table holds.
    tested = "TESTCOV" in printed or covariance.has_offset
    if covariance.has_offset:
        call.notes.append(
            '"CS offset + covariance" is the whole variance. SPSS lists the "CS diagonal offset" '
            'instead, which is that less the "CS covariance", and is among the Wald Tests of '
            "Covariance Parameters."
        )
    spec = MixedAnova(held, marginal_means(call, model, predictor), tested)
    frame = model.frame(spec)
    call.refuse_unread()
    try:
        validation.validate(held, frame)
    except FitError as error:  # its hints are written for do-files
        raise type(error)(error.cause) from None
    model.names.whole |= {
        "tests": "Type III Tests of Fixed Effects",
        "variances": "Wald Tests of Covariance Parameters",
    }
    facts = ("Degrees of freedom", "Satterthwaite")
    display = model.display(f"Mixed Model Analysis ({method})", "Estimate", level, facts)
    session.analyse(call, spec, frame, display, model.notes)


def _criteria(call: Call) -> float:
    """The confidence level. The rest must leave SPSS at the same maximum."""
    criteria = call.keywords(
        "CRITERIA",
        "CIN DFMETHOD MXITER SCORING",
        cosmetic="MXSTEP SINGULAR HCONVERGE LCONVERGE PCONVERGE",
    )
    criteria.choice("DFMETHOD", "SATTERTHWAITE", "SATTERTHWAITE")
    if (most := criteria.number("MXITER", 100)) < 20:
        raise ScriptError(f"MXITER({most:g}) may stop short of the maximum, and is not supported.")
    if criteria.number("SCORING", 1) > 1:
        call.notes.append(
            "The observed information was used. If SPSS converges while it is still SCORING, its"
            " degrees of freedom and its standard errors of variances may differ."
        )
    return confidence_level(criteria.number("CIN", 95))

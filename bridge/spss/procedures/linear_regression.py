"""REGRESSION, with one step for each block of /METHOD=ENTER."""

from bridge.spec.anova import BlockRegression
from bridge.spec.display import Display
from bridge.spec.errors import ScriptError
from bridge.spec.parts import Continuous, Predictor, Term, Var
from bridge.spec.regression import Linear
from bridge.spec.result import Result
from bridge.spec.validation import NothingToFit
from bridge.spss.lists import variables
from bridge.spss.procedures.linear_model import confidence_level
from bridge.spss.procedures.linear_names import Names
from bridge.spss.registry import procedure
from bridge.spss.session import WEIGHT, Session
from bridge.spss.syntax import Call

METHODS = "ENTER STEPWISE FORWARD BACKWARD REMOVE TEST"
_NAMES = {
    "_cons": "(Constant)", "(model)": "Regression", "(error)": "Residual", "anova": "ANOVA",
    "descriptives": "Descriptive Statistics",
    "standardised": "Standardized Coefficients, Correlations and Collinearity",
}  # fmt: skip


@procedure(
    "REGRESSION",
    "DEPENDENT METHOD MISSING STATISTICS DESCRIPTIVES CRITERIA ORIGIN NOORIGIN RESIDUALS CASEWISE"
    f" SAVE {METHODS}",
    cosmetic="SCATTERPLOT PARTIALPLOT",
)
def regression(call: Call, session: Session) -> None:
    missing = call.keywords("MISSING", "INCLUDE", cosmetic="LISTWISE")
    session.include_user_missing = "INCLUDE" in missing
    outcomes = list(dict.fromkeys(variables(call.require("DEPENDENT"), session.names)))
    pool = _pool(call, session)
    blocks = _blocks(call, session, [name for name in pool if name not in outcomes])
    named = [*outcomes, *(name for block in blocks for name in block)]
    if stray := [name for name in named if pool and name not in pool]:
        raise ScriptError(f"{stray[0]} is not listed in /VARIABLES.")
    if both := [name for name in named[len(outcomes) :] if name in outcomes]:
        raise ScriptError(f"{both[0]} is both a dependent variable and a predictor.")
    rows = session.complete(pool or named)
    if not rows.any():
        raise NothingToFit("no case is complete on all the listed variables.")
    if session.weights() and (session.numbers(WEIGHT)[rows] % 1 > 0).any():
        raise ScriptError("REGRESSION with fractional weights is not supported.")

    origin = call.all("ORIGIN NOORIGIN")
    constant = not origin or origin[-1].name == "/NOORIGIN"
    last = call.all(f"ORIGIN NOORIGIN METHOD {METHODS}")[-1]
    if last in origin and (not constant or len(origin) > 1):
        raise ScriptError("/ORIGIN and /NOORIGIN must come before /METHOD.")
    criteria = call.keywords("CRITERIA", "TOLERANCE", "DEFAULTS PIN POUT FIN FOUT MAXSTEPS CIN")
    least_tolerance = criteria.number("TOLERANCE", 1e-4)
    level, describe, durbin = _requests(call, session, len(blocks))

    names = Names({}, named)
    names.whole |= _NAMES
    for outcome in outcomes:
        entered: list[Var] = []
        for number, block in enumerate(blocks, 1):
            earlier, entered = len(entered), list(dict.fromkeys(entered + block))
            predictor = Predictor(tuple(Term((Continuous(name),)) for name in entered), constant)
            model = Linear(outcome, predictor, weights=session.weights(), level=level)
            spec = BlockRegression(model, earlier, describe, durbin and number == len(blocks))
            facts = ("Dependent Variable", str(outcome)), ("Entered", " ".join(block))
            title = f"Regression{' through the Origin' * (not constant)}: Model {number}"
            display = Display(title, "Parameter", "B", level=level, facts=facts, rename=names)
            _, result = session.analyse(call, spec, session.frame(spec, rows), display)
            _note_collinearity(result, names, least_tolerance, session)


def _pool(call: Call, session: Session) -> list[Var]:
    """The variables of /VARIABLES; none if they are to be collected from the other subcommands."""
    tokens = call.get("VARIABLES")
    if not tokens:
        return []
    if (inside := tokens.group()) is not None:
        inside.choice("COLLECT")
        return []
    return variables(tokens, session.names)


def _blocks(call: Call, session: Session, pool: list[Var]) -> list[list[Var]]:
    blocks = []
    for body in call.all(f"METHOD {METHODS}"):
        method = body.choice(METHODS) if body.name == "/METHOD" else body.name[1:]
        if method != "ENTER":
            stepwise = method in ("STEPWISE", "FORWARD", "BACKWARD")
            raise ScriptError(
                f"/METHOD={method} is not supported{': it is stepwise selection' * stepwise}.",
                hint="Name the predictors of each block with /METHOD=ENTER.",
            )
        blocks.append(variables(body, session.names) if body or not pool else pool)
    if not blocks:
        raise ScriptError("REGRESSION needs /METHOD=ENTER.")
    return blocks


def _requests(call: Call, session: Session, blocks: int) -> tuple[float, bool, bool]:
    """The confidence level, and whether to describe and to give Durbin and Watson's statistic."""
    asked = call.keywords(
        "STATISTICS",
        "CI OUTS COLLIN SELECTION SES XTX F BCOV ALL",
        "DEFAULTS R ANOVA COEFF CHANGE TOLERANCE ZPP HISTORY",
    )
    level = confidence_level(asked.number("CI", 95))
    if asked.among("OUTS ALL") and blocks > 1:
        call.not_computed("the table of excluded variables")
    if asked.among("COLLIN ALL"):
        call.not_computed("the eigenvalue diagnostics of COLLIN")
    call.not_computed(*asked.among("SELECTION SES XTX F BCOV"))
    if "ALL" in asked:
        call.not_computed("SELECTION, SES, XTX, BCOV")

    others = "DEFAULTS CORR SIG VARIANCE COV XPROD BADCORR ALL"
    describe = "DESCRIPTIVES" in call
    described = call.keywords("DESCRIPTIVES", f"MEAN STDDEV N NONE {others}")
    if "NONE" in described:
        describe = False
    elif described.among(others) or (describe and not described.among("MEAN STDDEV N")):
        call.not_computed("the matrices of /DESCRIPTIVES, such as the correlations")
    described.among("MEAN STDDEV N")

    plots = "HISTOGRAM NORMPROB SIZE ID SEPARATE POOLED"
    wants_residuals = "RESIDUALS" in call
    residuals = call.keywords("RESIDUALS", "DURBIN DEFAULTS OUTLIERS", plots)
    durbin = bool(residuals.among("DURBIN DEFAULTS"))
    if outliers := residuals.get("OUTLIERS"):
        outliers.rest()
    if durbin and session.weights():
        call.not_computed("the Durbin-Watson statistic of weighted cases")
    if wants_residuals:
        call.not_computed("the summaries and plots of /RESIDUALS")
    for body in call.all("CASEWISE SAVE"):
        body.rest()
        call.not_computed(body.name)
    return level, describe, durbin and not session.weights()


def _note_collinearity(result: Result, names: Names, least: float, session: Session) -> None:
    if any(term.status == "omitted" for term in result.terms):
        session.note(
            "Of collinear predictors, the last listed was left out. SPSS may leave out another,"
            " which changes the coefficients but not the fit."
        )
    table = result.tables.get(names("standardised"))
    if table is not None and (table.values[:, table.columns.index("tolerance")] < least).any():
        session.note(
            f"A predictor's tolerance is under {least:g}. SPSS would leave one out and so fit"
            " another model; here all were kept."
        )

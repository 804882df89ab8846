"""LOGISTIC REGRESSION."""

from bridge.spec.blocks import LogisticBlock
from bridge.spec.display import Display
from bridge.spec.errors import FitError, ScriptError
from bridge.spec.parts import Predictor
from bridge.spec.regression import Glm
from bridge.spss.lists import variable
from bridge.spss.procedures import likelihood_common as common
from bridge.spss.procedures.likelihood_blocks import SUBCOMMANDS, Blocks
from bridge.spss.registry import procedure
from bridge.spss.session import Session
from bridge.spss.syntax import Call

_EXTRAS = {"GOODFIT": "the Hosmer-Lemeshow test (GOODFIT)", "CORR": "CORR"}


@procedure(
    "LOGISTIC REGRESSION",
    f"{SUBCOMMANDS} CLASSPLOT CASEWISE SAVE OUTFILE",
    cosmetic="ID EXTERNAL NOORIGIN",
)
def logistic_regression(call: Call, session: Session) -> None:
    common.read_missing(call, session)
    common.leave_out(call, "CLASSPLOT CASEWISE SAVE OUTFILE")
    criteria = call.keywords("CRITERIA", "CUT ITERATE", cosmetic="PIN POUT BCON LCON EPS")
    common.refuse_low_limit(criteria, "ITERATE")
    if not 0 < (cut := criteria.number("CUT", 0.5)) < 1:
        raise ScriptError("CUT must lie between 0 and 1.")
    printed = call.keywords("PRINT", "CI GOODFIT CORR ALL", cosmetic="DEFAULT SUMMARY ITER")
    level = common.confidence_level(printed.number("CI", 95))
    call.not_computed(*(text for key, text in _EXTRAS.items() if printed.among(f"{key} ALL")))

    head = call.require("VARIABLES")
    name = variable(head, session.names)
    blocks = Blocks.read(call, session, head, name, session.complete([name]), "indicator")
    outcome = session.factor(name, session.complete(blocks.used))
    if len(outcome.values) != 2:
        raise FitError(f"{name} must have two values, and has {len(outcome.values):,}.")
    model = Glm(name, Predictor(), "binomial", "logit", weights=session.weights(), level=level)
    headings = common.HEADINGS | {
        "_cons": "(Constant)" if "Constant" in blocks.used else "Constant",
        "wald": "Variables in the Equation",
        "classification": "Classification Table",
        "overall": "Overall",
        "percent_correct": "Percentage Correct",
    }
    for code, text in enumerate(outcome.texts):
        headings |= {
            f"observed_{code}": f"Observed {text}",
            f"predicted_{code}": f"Predicted {text}",
        }
    rename = common.renamer(blocks.names(" by ", number_binary=True), headings)
    facts = [("Event", f"{name} = {common.described(outcome, 1)}"), ("Cut value", f"{cut:g}")]
    for number, effects in enumerate(blocks, 1):
        spec = LogisticBlock(model, effects, cut)
        frame = common.checked_frame(
            session, spec, model, blocks.columns | {name: outcome.codes - 1}
        )
        display = Display(
            f"Logistic Regression, block {number}",
            name,
            "B",
            level=level,
            facts=(*facts, *blocks.facts(effects)),
            rename=rename,
        )
        session.analyse(call, spec, frame, display)

"""COXREG."""

from bridge.spec.blocks import CoxBlock
from bridge.spec.display import Display
from bridge.spec.parts import Predictor, Var
from bridge.spec.survival import Cox, FollowUp
from bridge.spss.lists import variable
from bridge.spss.procedures import likelihood_common as common
from bridge.spss.procedures.likelihood_blocks import SUBCOMMANDS, Blocks
from bridge.spss.registry import procedure
from bridge.spss.session import Session
from bridge.spss.syntax import Call

STRATUM = Var("$stratum")  # its own column, since the variable may be in an interaction too


@procedure("COXREG", f"{SUBCOMMANDS} STATUS STRATA PLOT SAVE OUTFILE PATTERN", cosmetic="EXTERNAL")
def coxreg(call: Call, session: Session) -> None:
    common.read_missing(call, session)
    common.leave_out(call, "PLOT PATTERN SAVE OUTFILE")
    criteria = call.keywords("CRITERIA", "ITERATE", cosmetic="PIN POUT BCON LCON")
    common.refuse_low_limit(criteria, "ITERATE")
    printed = call.keywords("PRINT", "CI CORR BASELINE ALL", cosmetic="DEFAULT SUMMARY ITER")
    level = common.confidence_level(printed.number("CI", 95))
    call.not_computed(*(("CORR", "BASELINE") if "ALL" in printed else ()))
    call.not_computed(*printed.among("CORR BASELINE"))

    head = call.require("VARIABLES")
    time = variable(head, session.names)
    columns = common.follow_up(call, session, time)
    facts = [("Ties", "Breslow")]
    if (body := call.get("STRATA")) is not None:
        stratum = variable(body, session.names)
        columns[STRATUM] = session.factor(stratum).codes
        facts.append(("Strata", stratum))
    blocks = Blocks.read(call, session, head, time, common.present(columns), "deviation")
    model = Cox(
        FollowUp(time, common.EVENT),
        Predictor(constant=False),
        (STRATUM,) if STRATUM in columns else (),
        weights=session.weights(),
        level=level,
    )
    rename = common.renamer(
        blocks.names("*", number_binary=False),
        common.HEADINGS | {"wald": "Variables in the Equation"},
    )
    for number, effects in enumerate(blocks, 1):
        spec = CoxBlock(model, effects)
        frame = common.checked_frame(session, spec, model, columns | blocks.columns)
        display = Display(
            f"Cox Regression, block {number}",
            time,
            "B",
            level=level,
            facts=(*facts, *blocks.facts(effects)),
            rename=rename,
        )
        session.analyse(call, spec, frame, display)

"""T-TEST."""

import itertools
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bridge.spec.display import Display
from bridge.spec.errors import ScriptError
from bridge.spec.parts import Var
from bridge.spec.tabulation import MeanComparison
from bridge.spss import lists
from bridge.spss.procedures.descriptive_tables import renamer
from bridge.spss.registry import procedure
from bridge.spss.session import Session, StepFailed, value_text
from bridge.spss.syntax import Call, Tokens

_GROUP = Var("$group")
_NAMES = {
    "tests": "t-test for Equality of Means",
    "pooled": "Equal variances assumed",
    "unequal": "Equal variances not assumed",
}


def _groups(tokens: Tokens, session: Session) -> tuple[Var, np.ndarray, dict[str, str]]:
    """The variable, each case's group (1 or 2), and the groups' names."""
    name = lists.variable(tokens, session.names)
    inside, column = tokens.group(), session.data.columns[name]
    given = [1.0, 2.0] if inside is None else inside.values()
    if any(isinstance(value, str) != column.is_text for value in given):
        raise ScriptError(
            f"the groups of {name} must be {'quoted' if column.is_text else 'numbers'}."
        )
    if len(given) == 1 and not column.is_text:
        members = [column.values >= given[0], column.values < given[0]]
        texts = [f"{name}{sign}{value_text(given[0])}" for sign in (">=", "<")]
    elif len(given) == len(set(given)) == 2:
        members = [column.values == value for value in given]
        labels = session.data.value_labels.get(column.value_labels, {})
        texts = [f"{name}={value_text(value)} {labels.get(value, '')}".strip() for value in given]
    else:
        raise ScriptError("GROUPS needs two different values, or one cut point.")
    codes = np.where(session.missing(name), np.nan, np.select(members, [1.0, 2.0], np.nan))
    return name, codes, {f"{code}.{_GROUP}": text for code, text in enumerate(texts, 1)}


def _pairs(tokens: Tokens, session: Session) -> list[tuple[Var, Var]]:
    left = lists.variables(tokens, session.names)
    if not tokens.accept("WITH"):
        return list(itertools.combinations(left, 2)) or tokens.fail("a second variable")
    right = lists.variables(tokens, session.names)
    if (inside := tokens.group()) is None:
        return list(itertools.product(left, right))
    inside.choice("PAIRED")
    if len(left) != len(right):
        raise ScriptError("(PAIRED) needs as many variables after WITH as before it.")
    return list(zip(left, right, strict=True))


def _level(call: Call) -> float:
    criteria = call.keywords("CRITERIA", "CI CIN")
    share = criteria.number("CI", criteria.number("CIN", 0.95))
    if not 0 < share < 1:
        raise ScriptError("CI must lie between 0 and 1, as in CI(.95).")
    return round(100 * share, 10)


@procedure("T-TEST", "GROUPS TESTVAL PAIRS MISSING CRITERIA ES", cosmetic="FORMAT")
def t_test(call: Call, session: Session) -> None:
    missing = call.keywords("MISSING", "LISTWISE INCLUDE", cosmetic="ANALYSIS EXCLUDE")
    session.include_user_missing = "INCLUDE" in missing
    effect_sizes = call.keywords("ES", "DISPLAY", cosmetic="STANDARDIZER")
    if "ES" in call and effect_sizes.choice("DISPLAY", "TRUE FALSE", "TRUE") == "TRUE":
        call.not_computed("effect sizes")
    if sum(name in call for name in ("GROUPS", "TESTVAL", "PAIRS")) != 1:
        raise ScriptError("T-TEST needs one of GROUPS, TESTVAL and PAIRS.")
    base = MeanComparison(Var(""), weights=session.weights(), level=_level(call))
    shown: dict[str, str] = {}
    derived = {}
    if "PAIRS" in call:
        title = "Paired Samples Test"
        pairs = [pair for part in call.all("PAIRS") for pair in _pairs(part, session)]
        if any(a == b for a, b in pairs):
            raise ScriptError("a variable is paired with itself.")
        specs = [replace(base, variable=a, other=b) for a, b in pairs]
    else:
        if "TESTVAL" in call:
            base = replace(base, value=call.require("TESTVAL").number())
            title = f"One-Sample Test, test value = {value_text(base.value)}"
        else:
            _, derived[str(_GROUP)], shown = _groups(call.require("GROUPS"), session)
            base, title, shown = (
                replace(base, by=_GROUP),
                "Independent Samples Test",
                shown | _NAMES,
            )
        names = lists.variables(call.require("VARIABLES"), session.names)
        specs = [replace(base, variable=name) for name in dict.fromkeys(names)]
    tested = [name for spec in specs for name in (spec.variable, spec.other) if name]
    rows = session.complete(tested) if "LISTWISE" in missing else None
    for spec in specs:
        outcome = f"{spec.variable} - {spec.other}" if spec.other else spec.variable
        if spec.other and "diff" in (spec.variable, spec.other):
            raise ScriptError("a paired variable named diff is not supported. Rename it.")
        display = Display(
            f"{title}: {outcome}", outcome, "Difference", level=spec.level, rename=renamer(shown)
        )
        with suppress(StepFailed):
            session.analyse(call, spec, session.frame(spec, rows, **derived), display)

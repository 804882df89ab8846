"""KM."""

from collections.abc import Callable

import numpy as np

from bridge.spec.display import Display
from bridge.spec.errors import FitError, ScriptError
from bridge.spec.parts import Var
from bridge.spec.survival import FollowUp
from bridge.spec.survival_summary import RankMethod, SurvivalSummary
from bridge.spss.lists import variable
from bridge.spss.procedures import likelihood_common as common
from bridge.spss.registry import procedure
from bridge.spss.session import Factor, Session
from bridge.spss.syntax import Call

MOST_GROUPS = 500
MOST_PAIRWISE = 30
_METHODS: dict[str, RankMethod] = {
    "LOGRANK": "log-rank", "BRESLOW": "wilcoxon", "TARONE": "tarone-ware",
}  # fmt: skip
_NAMES = {
    "cases": "Case Processing Summary", "n": "Total N", "failures": "N of Events",
    "censored": "N Censored", "percent_censored": "Percent Censored", "total": "Overall",
    "means": "Means for Survival Time", "medians": "Medians for Survival Time",
    "estimate": "Estimate", "std_error": "Std. Error", "conf_low": "95% Lower",
    "conf_high": "95% Upper", "time": "Time", "at_risk": "N at Risk", "survivor": "Surviving",
    "tests": "Comparisons", "chi2": "Chi-Square", "p": "Sig.", "log-rank": "Log Rank (Mantel-Cox)",
    "wilcoxon": "Breslow (Generalized Wilcoxon)", "tarone-ware": "Tarone-Ware",
}  # fmt: skip


def _percentiles(call: Call) -> tuple[int, ...]:
    if (body := call.get("PERCENTILES")) is None:
        return ()
    inside = body.group()
    listed, found = body if inside is None else inside, []
    while listed:
        found.append(listed.integer())
    if not all(0 < percent < 100 for percent in found):
        raise ScriptError("/PERCENTILES must lie between 0 and 100.")
    return tuple(dict.fromkeys(found)) or (25, 50, 75)


def _renamer(factors: dict[Var, Factor], percentiles: tuple[int, ...]) -> Callable[[str], str]:
    levels = [
        {f"{at + 1}.{name}": f"{name} = {common.described(f, at)}" for at in range(len(f.values))}
        for name, f in factors.items()
    ]
    names = _NAMES | {f"percentile_{q}": f"Percentile {q} (surviving)" for q in percentiles}
    for own in levels:
        names |= own
    if len(levels) == 2:
        names |= {f"{s}#{g}": f"{names[s]}, {names[g]}" for s in levels[0] for g in levels[1]}
    return lambda name: "; ".join(names.get(part, part) for part in name.split(" "))


@procedure("KM", "STATUS STRATA PRINT PERCENTILES TEST COMPARE PLOT SAVE", cosmetic="ID")
def km(call: Call, session: Session) -> None:
    common.leave_out(call, "PLOT SAVE")
    head = call.require("VARIABLES")
    time = variable(head, session.names)
    factor = variable(head, session.names) if head.accept("BY") else None
    body = call.get("STRATA")
    stratum = None if body is None else variable(body, session.names)
    by = [name for name in (stratum, factor) if name]
    if len({time, *by}) <= len(by):
        raise ScriptError("the time, the factor and the strata must be different variables.")
    printed = call.keywords("PRINT", "TABLE MEAN NONE").among("TABLE MEAN NONE")
    printed = printed or ["TABLE", "MEAN"]
    tests = call.keywords("TEST", " ".join(_METHODS)).among(" ".join(_METHODS))
    if "TEST" in call or "COMPARE" in call:
        tests = tests or ["LOGRANK"]
    scopes = "OVERALL PAIRWISE POOLED STRATA"
    compare = set(call.keywords("COMPARE", scopes).among(scopes))
    if {"OVERALL", "PAIRWISE"} <= compare or {"POOLED", "STRATA"} <= compare:
        raise ScriptError("/COMPARE takes OVERALL or PAIRWISE, and POOLED or STRATA.")
    if tests and not factor:
        raise ScriptError("/TEST and /COMPARE need a factor, after BY.")
    if "STRATA" in compare and not stratum:
        raise ScriptError("/COMPARE STRATA needs /STRATA.")

    columns = common.follow_up(call, session, time)
    rows = common.require_cases(session.complete(by) & common.present(columns))
    factors = {name: session.factor(name, rows) for name in by}
    if np.prod([len(found.values) for found in factors.values()]) > MOST_GROUPS:
        raise FitError(f"there are more than {MOST_GROUPS} groups, the limit.")
    if factor and "PAIRWISE" in compare and not 2 <= len(factors[factor].values) <= MOST_PAIRWISE:
        raise FitError(f"pairwise tests need 2 to {MOST_PAIRWISE} values of {factor}.")
    spec = SurvivalSummary(
        FollowUp(time, common.EVENT),
        factor,
        stratum,
        means="MEAN" in printed,
        surviving=_percentiles(call),
        curves="TABLE" in printed,
        tests=tuple(_METHODS[test] for test in tests),
        each_stratum="STRATA" in compare,
        pairwise="PAIRWISE" in compare,
        weights=session.weights(),
    )
    columns |= {name: found.codes for name, found in factors.items()}
    facts: list[tuple[str, str]] = [("Time", time)]
    if tests and stratum:
        facts.append(("Tests", f"{'within' if spec.each_stratum else 'adjusted for'} {stratum}"))
    display = Display("Kaplan-Meier", facts=tuple(facts), rename=_renamer(factors, spec.surviving))
    session.analyse(call, spec, common.checked_frame(session, spec, spec, columns), display)

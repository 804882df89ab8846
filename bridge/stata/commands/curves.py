"""Survival curves and rank tests: `sts`, `stci` and `stcompet`."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from bridge.spec.display import Display
from bridge.spec.errors import ScriptError
from bridge.spec.parts import Var, Weights
from bridge.spec.result import Table
from bridge.spec.survival import CumulativeIncidence, FollowUp, KaplanMeier, RankTest, SurvivalTime
from bridge.stata.commands import stset
from bridge.stata.commands.predict import store_predictions
from bridge.stata.commands.survival import follow_up, single_records, strata
from bridge.stata.errors import StataError
from bridge.stata.language import varlist
from bridge.stata.language.scanning import number, numlist, partition
from bridge.stata.language.syntax import Call
from bridge.stata.model import Analysis
from bridge.stata.registry import command
from bridge.stata.session import Session
from bridge.stata.stored import as_returned

_GENERATED = {"ci": "incidence", "se": "std_error", "lo": "conf_low", "hi": "conf_high"}


def _counted(analysis: Analysis) -> tuple[FollowUp, Weights | None]:
    times, weights = follow_up(analysis)
    if weights and weights.kind != "frequency":
        raise ScriptError(f"{analysis.call.name} with pweights is not supported.")
    return times, weights


def _by(analysis: Analysis) -> tuple[Var, ...]:
    return tuple(
        map(analysis.variable, varlist.expand(analysis.data, analysis.options.text("by") or ""))
    )


def _no_variables(call: Call) -> None:
    if call.text:
        raise StataError(f"{call.name} takes no variables; groups go in by().", 101)


@command("sts List", "analysis", "if in", "by() at() Failure SURvival Level()", "noSHow Compare")
def sts_list(call: Call, session: Session) -> None:
    _no_variables(call)
    analysis = Analysis(call, session)
    times, weights = _counted(analysis)
    at = sorted(set(numlist(call.options.text("at") or "", 10_000)))
    if len(at) == 1:
        raise ScriptError(
            "at() with one number asks Stata to choose that many times, which is not supported.",
            hint="List two times.",
        )
    failure = call.options.one_of("failure", "survival") == "failure"
    spec = KaplanMeier(times, _by(analysis), tuple(at), failure, weights, analysis.level)
    analysis.facts.append(("Limits", f"{analysis.level:g}%, log(-log)"))
    analysis.run(spec, Display(f"Kaplan-Meier {'failure' if failure else 'survivor'} function"))
    session.returned = {}


@command("sts Test", "analysis", "if in", "STrata() Logrank Wilcoxon TWare", "noSHow noTitle")
def sts_test(call: Call, session: Session) -> None:
    analysis = Analysis(call, session)
    times, weights = _counted(analysis)
    if not (groups := tuple(map(analysis.variable, varlist.expand(session.data, call.text)))):
        raise StataError("sts test needs a group variable.", 100)
    chosen = call.options.one_of("logrank", "wilcoxon", "tware")
    method: Any = {"wilcoxon": "wilcoxon", "tware": "tarone-ware"}.get(chosen or "", "log-rank")
    spec = RankTest(times, groups, strata(analysis), method, weights)
    _, result = analysis.run(spec, Display(f"Equality of survivor functions: {method} test"))
    session.returned = as_returned(result.statistics)


@command("stci", "analysis", "if in", "by() Median Rmean p() Level()", "noSHow dd()")
def stci(call: Call, session: Session) -> None:
    _no_variables(call)
    analysis = Analysis(call, session)
    times, weights = follow_up(analysis)
    if weights:
        raise StataError("stci is not allowed with weights.")
    chosen = call.options.one_of("median", "rmean", "p")
    percent = None if chosen == "rmean" else number(call.options.text("p") or "50", "p()")
    if percent is not None and not 0 < percent < 100:
        raise StataError("p() must lie between 0 and 100.")
    title = (
        "Restricted mean survival time"
        if percent is None
        else f"Survival time, percentile {percent:g}"
    )
    analysis.facts.append(("Limits", f"{analysis.level:g}%"))
    _, result = analysis.run(
        SurvivalTime(times, _by(analysis), percent, analysis.level), Display(title)
    )
    names = ("N_sub", "rmean" if percent is None else f"p{percent:g}", "se", "lb", "ub")
    session.returned = as_returned(dict(zip(names, result.tables["times"].values[-1], strict=True)))


@command(
    "stcompet", "analysis", "if in", "by() Level() " + " ".join(f"compet{k}()" for k in range(1, 7))
)
def stcompet(call: Call, session: Session) -> None:
    analysis = Analysis(call, session)
    times = single_records(analysis)
    pairs = re.findall(r"(\w+)\s*=\s*(\w+)", call.text)
    if (
        not pairs
        or len(pairs) != call.text.count("=")
        or any(kind not in _GENERATED for _, kind in pairs)
    ):
        raise StataError(
            "stcompet needs new variables, as in: stcompet inc = ci low = lo high = hi"
        )
    names = [varlist.new_variable(session.data, name) for name, _ in pairs]
    status = partition(session.data.traits[stset.FAILURE], "==?")[0]
    cause = np.nan_to_num(session.data.columns["_d"].values)
    if not call.options.text("compet1"):
        raise StataError("option compet1() is required.")
    for k in range(1, 7):
        if typed := call.options.text(f"compet{k}"):
            competing = stset.event_rows(session, f"{status} == {typed}")
            competing &= ~stset.cut_short(session.data)
            if (competing & (cause != 0) & analysis.rows).any():
                raise StataError(
                    f"compet{k}() overlaps the failure, or another competing event.", 459
                )
            cause = np.where(competing, k + 1, cause)
    analysis.derived["_cause"] = cause
    analysis.facts.append(
        ("Limits", f"{analysis.level:g}%; log(-log), and normal for the difference")
    )
    spec = CumulativeIncidence(times.time, Var("_cause"), _by(analysis), analysis.level)
    _, result = analysis.run(spec, Display("Cumulative incidence under competing risks"))
    table: Table | None = result.predictions
    assert table is not None
    wanted = [table.columns.index(_GENERATED[kind]) for _, kind in pairs]
    store_predictions(session, names, replace(table, values=table.values[:, wanted]))

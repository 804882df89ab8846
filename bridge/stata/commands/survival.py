"""Regression models for `stset` data."""

from dataclasses import replace

import numpy as np

from bridge.spec.display import Display
from bridge.spec.errors import ScriptError
from bridge.spec.parts import Sandwich, Var, Weights
from bridge.spec.survival import Cox, FineGray, FollowUp
from bridge.stata.commands import stset
from bridge.stata.errors import StataError
from bridge.stata.language import varlist
from bridge.stata.model import ROBUST, Analysis, model_command


def follow_up(analysis: Analysis) -> tuple[FollowUp, Weights | None]:
    """What `stset` declared. The analysis is narrowed to the rows that it kept."""
    data = analysis.data
    subject = data.traits.get(stset.SUBJECT)
    if stset.SUMMARY not in data.traits:
        raise StataError(
            "the data are not declared as survival data.", 119, hint="Use stset first."
        )
    for name in filter(None, ("_st", "_t", "_t0", "_d", subject)):
        if name not in data.columns:
            raise StataError(f"variable {name}, which stset relies on, is gone.", 111)
    analysis.rows &= data.columns["_st"].values == 1
    if data.traits[stset.SUMMARY]:
        analysis.note(data.traits[stset.SUMMARY])
    if stset.WEIGHT_KIND in data.traits:
        weight = data.traits[stset.WEIGHT_KIND], data.traits[stset.WEIGHT_EXPRESSION]
        analysis.call.clauses = replace(analysis.call.clauses, weight=weight)
    entry = Var("_t0") if (data.columns["_t0"].values[analysis.rows] != 0).any() else None
    return (
        FollowUp(Var("_t"), Var("_d"), entry, Var(subject) if subject else None),
        analysis.weights(),
    )


def strata(analysis: Analysis) -> tuple[Var, ...]:
    names = varlist.expand(analysis.data, analysis.options.text("strata") or "")
    if names:
        analysis.facts.append(("Strata", " ".join(names)))
    return tuple(analysis.variable(name) for name in dict.fromkeys(names))


@model_command(
    "stcox",
    f"STrata() BREslow EFRon exactp tvc() texp() OFFset() ESTImate {ROBUST}",
    ratios={"noHR": "", "hr": "Haz. ratio"},
    cosmetic="noSHow",
)
def stcox(analysis: Analysis) -> tuple[Cox, Display]:
    options = analysis.options
    options.flag("estimate")  # fits a model with no variables, instead of redisplaying
    times, weights = follow_up(analysis)
    ties = options.one_of("breslow", "efron", "exactp") or "breslow"
    sandwich = analysis.sandwich(weights, default_cluster=times.subject)
    if weights and ties != "breslow":
        raise StataError(f"option {ties} is not allowed with weights.")
    time_varying = analysis.terms(options.text("tvc") or "")
    if ties == "exactp" and (sandwich or time_varying):
        raise StataError("option exactp is not allowed with a robust variance or with tvc().")
    function = (options.text("texp") or "_t").replace(" ", "") if time_varying else "_t"
    if function not in ("_t", "ln(_t)", "log(_t)"):
        raise ScriptError(f"texp({function}) is not supported; the choices are _t and ln(_t).")
    if time_varying:
        analysis.facts.append(("tvc terms are multiplied by", function))
    spec = Cox(
        times,
        analysis.predictor(analysis.terms(analysis.call.text), constant=False),
        strata(analysis),
        "exact" if ties == "exactp" else ties,  # type: ignore[arg-type]
        time_varying,
        "identity" if function == "_t" else "log",
        weights,
        sandwich,
        analysis.level,
    )
    method = "exact partial likelihood" if ties == "exactp" else f"{ties.title()} method"
    return spec, Display(f"Cox regression, {method} for ties", "_t", ratio="Haz. ratio", eform=True)


def single_records(analysis: Analysis) -> FollowUp:
    """The follow-up for a competing-risks analysis."""
    times, weights = follow_up(analysis)
    repeated = (
        times.subject
        and np.bincount(analysis.data.group_codes([times.subject])[analysis.rows]).max(initial=0)
        > 1
    )
    if weights or times.entry or repeated:
        raise ScriptError(
            f"{analysis.call.name} with weights, late entry or several rows a subject is not"
            " supported."
        )
    if stset.FAILURE not in analysis.data.traits:
        raise StataError(f"{analysis.call.name} needs data that were stset with failure().")
    return times


@model_command(
    "stcrreg", f"COMPete() OFFset() {ROBUST}", ratios={"noSHR": "", "shr": "SHR"}, cosmetic="noSHow"
)
def stcrreg(analysis: Analysis) -> tuple[FineGray, Display]:
    times = single_records(analysis)
    if not (typed := analysis.options.text("compete")):
        raise StataError("option compete() is required.")
    competing = stset.event_rows(analysis.session, typed)
    if (competing & (analysis.data.columns["_d"].values == 1) & analysis.rows).any():
        raise StataError("some rows have both the failure and a competing event.", 459)
    analysis.derived["_competing"] = competing * 1.0
    spec = FineGray(
        times,
        Var("_competing"),
        analysis.predictor(analysis.terms(analysis.call.text), constant=False),
        analysis.sandwich(model_based="", default_cluster=times.subject) or Sandwich(times.subject),
        analysis.level,
    )
    facts = (("Competing events", typed),)
    return spec, Display("Competing-risks regression", "_t", ratio="SHR", eform=True, facts=facts)

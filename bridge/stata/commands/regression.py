"""Linear, instrumental-variable, ordinal and count regression."""

import re
from dataclasses import replace

from bridge.spec.display import Display
from bridge.spec.parts import Predictor
from bridge.spec.regression import Count, Linear, Ordinal, TwoStage
from bridge.stata.commands.glm import ALL_WEIGHTS
from bridge.stata.errors import StataError
from bridge.stata.language.options import Options, declare, read_options
from bridge.stata.language.scanning import chunks, partition
from bridge.stata.model import OFFSETS, ROBUST, Analysis, model_command


@model_command("REGress", f"noCONStant {ROBUST}", weights=ALL_WEIGHTS, iterative=False)
def regress(analysis: Analysis) -> tuple[Linear, Display]:
    outcome, terms = analysis.outcome_and_terms()
    weights = analysis.weights("aweight")
    spec = Linear(
        outcome,
        analysis.predictor(terms),
        omit="smaller",
        weights=weights,
        sandwich=analysis.sandwich(weights, "ols", "(n-1)/(n-k) * g/(g-1)"),
        level=analysis.level,
    )
    return spec, Display("Linear regression", outcome)


@model_command(
    "ivregress 2sls", f"small first noCONStant {ROBUST}", weights=ALL_WEIGHTS, iterative=False
)
def two_stage(analysis: Analysis) -> tuple[TwoStage, Display]:
    pieces = chunks(re.sub(r"(?<=\w)\((?=[^()]*=)", " (", analysis.call.text))
    equations = [piece for piece in pieces if piece.startswith("(") and "=" in piece]
    if len(equations) != 1:
        raise StataError("ivregress needs one (endogenous = instruments) in parentheses.")
    left, right = partition(equations[0][1:-1], "=")
    outcome, terms = analysis.outcome_and_terms(" ".join(p for p in pieces if p not in equations))
    endogenous, instruments = analysis.terms(left), analysis.terms(right or "")
    if not endogenous or not instruments:
        raise StataError("ivregress needs variables on both sides of =.")
    if set(endogenous) & {*terms, *instruments}:
        raise StataError("a variable may not be both endogenous and exogenous.")
    if analysis.options.flag("first"):
        analysis.note(
            "Option first: the first stage is not shown or compared. Fit it with regress."
        )
    small = analysis.options.flag("small")
    weights = analysis.weights("aweight")
    spec = TwoStage(
        outcome,
        replace(analysis.predictor(terms + endogenous), terms=terms),
        endogenous,
        tuple(term for term in instruments if term not in terms),
        small,
        weights,
        analysis.sandwich(weights, "UNadjusted", "(n-1)/(n-k) * g/(g-1)" if small else "none"),
        analysis.level,
    )
    facts = (("Endogenous", left), ("Instruments", right or ""))
    return spec, Display("Instrumental-variables 2SLS regression", outcome, facts=facts)


def _ordinal(analysis: Analysis, title: str) -> tuple[Ordinal, Display]:
    outcome, terms = analysis.outcome_and_terms()
    weights = analysis.weights()
    spec = Ordinal(
        outcome,
        analysis.predictor(terms, constant=False),
        "logit" if analysis.call.name == "ologit" else "probit",
        weights,
        analysis.sandwich(weights),
        analysis.level,
    )
    return spec, Display(title, outcome)


@model_command(
    "OLOGit", f"OFFset() {ROBUST}", weights="fweight pweight", ratios={"or": "Odds ratio"}
)
def ologit(analysis: Analysis) -> tuple[Ordinal, Display]:
    return _ordinal(analysis, "Ordered logistic regression")


@model_command("OPROBit", f"OFFset() {ROBUST}", weights="fweight pweight")
def oprobit(analysis: Analysis) -> tuple[Ordinal, Display]:
    return _ordinal(analysis, "Ordered probit regression")


def _count(analysis: Analysis, inflation: Predictor | None, title: str) -> tuple[Count, Display]:
    outcome, terms = analysis.outcome_and_terms()
    weights = analysis.weights()
    spec = Count(
        outcome,
        analysis.predictor(terms),
        "poisson" if analysis.call.name == "zip" else "nbinomial",
        inflation,
        "probit" if inflation and analysis.options.flag("probit") else "logit",
        weights,
        analysis.sandwich(weights),
        analysis.level,
    )
    facts = (("Inflation model", spec.inflation_link),) if inflation else ()
    return spec, Display(title, outcome, facts=facts)


_COUNT = f"noCONstant {OFFSETS} {ROBUST}"


@model_command("nbreg", f"Dispersion() {_COUNT}", weights="fweight pweight", ratios={"IRr": "IRR"})
def nbreg(analysis: Analysis) -> tuple[Count, Display]:
    analysis.options.choice("dispersion", "Mean", "mean")
    return _count(analysis, None, "Negative binomial regression")


@model_command(
    "zip, zinb", f"INFlate() probit {_COUNT}", weights="fweight pweight", ratios={"IRr": "IRR"}
)
def zero_inflated(analysis: Analysis) -> tuple[Count, Display]:
    if not (text := analysis.options.text("inflate")):
        raise StataError("option inflate() is required; inflate(_cons) gives a constant alone.")
    names, typed = partition(text, ",")
    options = Options(read_options(typed or ""), "inflate()", declare("OFFset() noCONstant"))
    offset = options.text("offset")
    inflation = Predictor(
        () if names == "_cons" else analysis.terms(names),
        not options.flag("noconstant"),
        None if offset is None else analysis.numeric(offset),
    )
    family = "Poisson" if analysis.call.name == "zip" else "negative binomial"
    return _count(analysis, inflation, f"Zero-inflated {family} regression")

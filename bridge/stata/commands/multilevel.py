"""`mixed`, `meglm` and their relatives."""

import re
from typing import Any

from bridge.spec.display import Display
from bridge.spec.errors import ScriptError
from bridge.spec.multilevel import (
    Block,
    GeneralisedMixed,
    Level,
    LinearMixed,
    Quadrature,
    Residuals,
)
from bridge.spec.parts import Continuous, Var
from bridge.stata.commands.glm import ratio_heading, read_trials
from bridge.stata.errors import StataError
from bridge.stata.language.options import Options, choose, declare, read_options
from bridge.stata.language.scanning import first_word, integer, partition
from bridge.stata.model import OFFSETS, ROBUST, Analysis, model_command

_EQUATION = "COVariance() noCONstant"
_LAYOUT = "noGRoup noLRtest noFETable noRETable"
_LINKS = {
    "gaussian": "identity log",
    "binomial": "logit probit cloglog",
    "ordinal": "logit probit cloglog",
    "poisson": "log",
    "nbinomial": "log",
}
_METHODS: dict[str, Quadrature] = {
    "mvaghermite": "mean-variance", "mcaghermite": "mode-curvature held", "ghermite": "fixed",
}  # fmt: skip


def _levels(analysis: Analysis, structures: str) -> tuple[Level, ...]:
    levels: list[Level] = []
    for text, options in analysis.call.equations:
        group, effects = partition(text, ":")
        if effects is None:
            raise StataError(f"a colon is needed after the group variable: || {group or 'id'}:")
        if group == "_all" or re.search(r"\b[Rr]\.", effects):
            raise ScriptError("crossed random effects (_all: and R.) are not supported.")
        terms = analysis.terms(effects)
        if any(len(term.parts) > 1 or not isinstance(term.parts[0], Continuous) for term in terms):
            raise ScriptError(
                f"factor variables as random slopes ({effects}) are not supported.",
                hint="Generate the indicators or products, and list those.",
            )
        slopes = tuple(term.parts[0].variable for term in terms)
        constant = not options.flag("noconstant")
        covariance: Any = options.choice("covariance", structures, "independent")
        if len(slopes) + constant < 2:
            covariance = "independent"  # for one effect they are all the same
        blocks: tuple[Block, ...] = (
            (Block(slopes, constant, covariance),) if slopes or constant else ()
        )
        name = analysis.variable(group)
        if levels and levels[-1].group == name:
            blocks = levels.pop().blocks + blocks
            named = [effect for block in blocks for effect in block.effects]
            if len(set(named)) < len(named):
                raise StataError(
                    f"{name} is given the same random effect twice.",
                    hint="Add noconstant to all but one of its equations.",
                )
        levels.append(Level(name, blocks))
    return tuple(levels)


def _spread(analysis: Analysis) -> Any:
    chosen = analysis.options.one_of("stddeviations", "variance")
    by_default = chosen is None and analysis.call.name.startswith("xt")
    return "sd" if chosen == "stddeviations" or by_default else "variance"


def _residuals(analysis: Analysis, levels: tuple[Level, ...]) -> Residuals:
    if (text := analysis.options.text("residuals")) is None:
        return Residuals()
    kind, typed = partition(text, ",")
    word, order = first_word(re.sub(r"^ar(?=\d)", "ar ", kind) or "independent")
    structure = choose(word, "INDependent EXchangeable ar UNstructured EXPonential", "residuals()")
    if order and (structure, order) != ("ar", "1"):
        raise ScriptError(f"residuals({kind}) is not supported; the only order is ar 1.")
    options = Options(read_options(typed or ""), f"residuals({kind})", declare("t() by()"))
    time = by = None
    if structure == "independent":
        by = None if (name := options.text("by")) is None else analysis.numeric(name)
    elif not levels:
        raise StataError(f"residuals({kind}) needs a group, as in || id:, noconstant")
    elif structure != "exchangeable":
        if (name := options.text("t")) is None:
            raise StataError(f"residuals({kind}) needs a time variable: t(varname).")
        time = analysis.numeric(name)
    options.refuse_unused()
    analysis.facts.append(("Residuals", " ".join(text.split())))
    return Residuals("ar1" if structure == "ar" else structure, time, by)  # type: ignore[arg-type]


@model_command(
    "mixed, xtmixed",
    f"MLe reml noCONstant RESiduals() DFMethod() STDDEViations VARiance {ROBUST}",
    cosmetic=f"{_LAYOUT} dftable() emlog emdots",
    equation_options=_EQUATION,
)
def mixed(analysis: Analysis) -> tuple[LinearMixed, Display]:
    outcome, terms = analysis.outcome_and_terms()
    levels = _levels(analysis, "INDependent EXchangeable IDentity UNstructured")
    method = analysis.options.one_of("mle", "reml")
    if method is None and analysis.call.name == "xtmixed":
        method = "reml" if analysis.session.version < 12 else "mle"
        analysis.note(
            "xtmixed's default is ML from Stata 12, and REML under an earlier version line."
        )
    sandwich = analysis.sandwich()
    if sandwich and method == "reml":
        raise StataError("option reml may not be combined with a robust variance.")
    df_method = analysis.options.choice("dfmethod", "SATterthwaite KRoger", "")
    if df_method and method != "reml":
        raise StataError(f"option dfmethod({df_method}) needs option reml.")
    df_method = df_method.replace("kroger", "kenward-roger")
    if df_method:
        analysis.facts.append(("DF method", f"{df_method.title()}, from the expected information"))
    spec = LinearMixed(
        outcome,
        analysis.predictor(terms),
        levels,
        _residuals(analysis, levels),
        "reml" if method == "reml" else "ml",
        df_method or None,  # type: ignore[arg-type]
        _spread(analysis),
        sandwich,
        analysis.level,
    )
    if df_method == "kenward-roger" and spec.residuals.structure in ("ar1", "exponential"):
        analysis.note(
            "Kenward-Roger's term in the second derivatives of the covariance is left out."
        )
    return spec, Display(f"Mixed-effects {spec.method.upper()} regression", outcome)


def _quadrature(analysis: Analysis) -> tuple[Quadrature, int]:
    options = analysis.options
    typed = options.text("intpoints")
    points = 7 if typed is None else integer(typed, "intpoints()", 1, 128)
    if options.declares("intmethod"):
        method = options.choice(
            "intmethod", "MVaghermite MCaghermite GHermite LAPlace", "mvaghermite"
        )
        quadrature = _METHODS.get(method, "mode-curvature")
    else:  # the old commands maximise the mode-curvature approximation itself
        method = "laplace" if options.flag("laplace") else "adaptive, mode-curvature"
        quadrature = "mode-curvature"
    if method == "laplace" and typed is not None and points != 1:
        raise StataError("Laplace's approximation may not be combined with intpoints().", 184)
    if method == "laplace" or (points == 1 and quadrature.startswith("mode")):
        analysis.facts.append(("Integration", "laplace"))
        return "mode-curvature", 1
    if points < (fewest := 3 if method == "mvaghermite" else 2):
        raise StataError(
            f"{method} needs at least {fewest} points.",
            hint="For one point, use intmethod(laplace).",
        )
    analysis.facts.append(("Integration", f"{method}, {points} points"))
    return quadrature, points


def _generalised(
    analysis: Analysis, family: Any, link: Any, trials: Var | int | None = None
) -> tuple[GeneralisedMixed, Display]:
    outcome, terms = analysis.outcome_and_terms()
    levels = _levels(analysis, "INDependent IDentity UNstructured")
    if len(levels) > 2:
        raise ScriptError("more than two nested levels of random effects are not supported here.")
    for level in levels:
        if not level.blocks:
            raise StataError(f"the equation for {level.group} has no random effects.")
    if (
        analysis.options.declares("exposure")
        and analysis.options.flag("exposure")
        and link != "log"
    ):
        raise StataError("option exposure() needs the log link.")
    if (family, link) == ("ordinal", "cloglog"):
        analysis.note("The model is Pr(y <= j) = 1 - exp(-exp(cut_j - xb - u)).")
    shown = "bernoulli" if family == "binomial" and trials is None else family
    analysis.facts += [("Family", shown), ("Link", link)]
    quadrature, points = _quadrature(analysis)
    old = not analysis.options.declares("vce")
    spec = GeneralisedMixed(
        outcome,
        analysis.predictor(terms, constant=family != "ordinal"),
        levels,
        family,
        link,
        trials,
        quadrature,
        points,
        _spread(analysis) if old else "variance",
        None if old else analysis.sandwich(),
        analysis.level,
    )
    return spec, Display("Mixed-effects GLM", outcome, ratio=ratio_heading(family, link))


def _declare(names: str, options: str, ratios: dict[str, str], old: bool = False) -> Any:
    method = "LAPlace STDDEViations VARiance" if old else f"INTMethod() {ROBUST}"
    return model_command(
        names,
        f"{options} INTPoints() {method}",
        ratios=ratios,
        cosmetic=_LAYOUT,
        equation_options=_EQUATION,
    )


@_declare(
    "meglm",
    f"Family() Link() noCONstant {OFFSETS}",
    {"eform": "exp(b)", "or": "Odds ratio", "irr": "IRR"},
)
def meglm(analysis: Analysis) -> tuple[GeneralisedMixed, Display]:
    word, argument = first_word(analysis.options.text("family") or "gaussian")
    family = choose(word, "GAUssian BErnoulli BInomial Ordinal Poisson NBinomial", "family()")
    trials = read_trials(analysis, argument or "1") if family == "binomial" else None
    if family == "nbinomial":
        choose(argument or "mean", "mean", "family(nbinomial)")
    elif argument and family != "binomial":
        raise StataError(f"family({family}) takes no argument.")
    family = family.replace("bernoulli", "binomial")
    links = _LINKS[family].split()
    link = analysis.options.choice("link", "IDENtity log logit PROBit CLOGlog", links[0])
    if link not in links:
        raise StataError(f"link({link}) is not allowed with family({word}).")
    for option, heading in (("or", "Odds ratio"), ("irr", "IRR")):
        if analysis.options.flag(option) and ratio_heading(family, link) != heading:
            raise StataError(
                f"option {option} is not allowed with family({word}) and link({link})."
            )
    return _generalised(analysis, family, link, trials)


@_declare("meologit", "OFFset()", {"or": "Odds ratio"})
@_declare("meoprobit", "OFFset()", {})
def ordinal(analysis: Analysis) -> tuple[GeneralisedMixed, Display]:
    return _generalised(analysis, "ordinal", analysis.call.name.removeprefix("meo"))


_BINARY = "BINomial() noCONstant OFFset()"


@_declare("melogit", _BINARY, {"or": "Odds ratio"})
@_declare("meprobit", _BINARY, {})
@_declare("mecloglog", _BINARY, {"eform": "exp(b)"})
@_declare("meqrlogit, xtmelogit", _BINARY, {"or": "Odds ratio"}, old=True)
def binary(analysis: Analysis) -> tuple[GeneralisedMixed, Display]:
    text = analysis.options.text("binomial")
    link = re.sub(r"^(xt)?me(qr)?", "", analysis.call.name)
    return _generalised(
        analysis, "binomial", link, None if text is None else read_trials(analysis, text)
    )


@_declare("mepoisson", f"noCONstant {OFFSETS}", {"irr": "IRR"})
@_declare("meqrpoisson, xtmepoisson", f"noCONstant {OFFSETS}", {"irr": "IRR"}, old=True)
def poisson(analysis: Analysis) -> tuple[GeneralisedMixed, Display]:
    return _generalised(analysis, "poisson", "log")


@_declare("menbreg", f"Dispersion() noCONstant {OFFSETS}", {"irr": "IRR"})
def negative_binomial(analysis: Analysis) -> tuple[GeneralisedMixed, Display]:
    analysis.options.choice("dispersion", "Mean", "mean")
    return _generalised(analysis, "nbinomial", "log")

"""`glm`, and the commands that are special cases of it."""

from typing import Any

from bridge.spec.display import Display
from bridge.spec.errors import ScriptError
from bridge.spec.parts import Var
from bridge.spec.regression import Glm
from bridge.stata.errors import StataError
from bridge.stata.language.options import choose
from bridge.stata.language.scanning import first_word, integer, number
from bridge.stata.model import OFFSETS, ROBUST, Analysis, model_command

ALL_WEIGHTS = "fweight aweight pweight"
_DEFAULT_LINKS = {
    "gaussian": "identity", "binomial": "logit", "poisson": "log", "gamma": "inverse",
    "nbinomial": "log",
}  # fmt: skip
_POWER_LINKS = {1.0: "identity", 0.0: "log", -1.0: "inverse"}


def read_trials(analysis: Analysis, text: str) -> Var | int:
    return (
        integer(text, "the number of trials", 1, 10**9)
        if text[:1].isdigit()
        else analysis.numeric(text)
    )


def ratio_heading(family: str, link: str) -> str:
    headings = {
        ("binomial", "logit"): "Odds ratio", ("ordinal", "logit"): "Odds ratio",
        ("binomial", "log"): "Risk ratio", ("binomial", "logc"): "Hlth ratio",
        ("poisson", "log"): "IRR", ("nbinomial", "log"): "IRR",
    }  # fmt: skip
    return headings.get((family, link), "exp(b)")


def _link(analysis: Analysis, family: str) -> str:
    word, power = first_word(analysis.options.text("link") or _DEFAULT_LINKS[family])
    if word == "inverse" and analysis.options.text("link") is None:
        return word
    link = choose(word, "Identity log Logit Probit Cloglog logc POWer", "link()")
    if link == "power":
        if (exponent := number(power, "link(power)")) not in _POWER_LINKS:
            raise ScriptError(f"link(power {power}) is not supported; the powers are -1, 0 and 1.")
        return _POWER_LINKS[exponent]
    if power:
        raise StataError(f"link({link}) takes no argument.")
    return link


def _scale(analysis: Analysis, default: str | float) -> str | float:
    text = analysis.options.text("scale")
    if text is None:
        return default
    if text in ("x2", "dev"):
        return "pearson" if text == "x2" else "deviance"
    if (scale := number(text, "scale(), unless x2 or dev,")) <= 0:
        raise StataError("scale() must be greater than zero.")
    return scale


def _fit_glm(analysis: Analysis, family: str, link: str, irls: bool, **fields: Any) -> Glm:
    outcome, terms = analysis.outcome_and_terms()
    weights = analysis.weights()
    sandwich = analysis.sandwich(weights, "oim eim")
    if sandwich and analysis.options.flag("scale"):
        raise StataError(
            "option scale() has no effect on a robust variance, and is refused with it."
        )
    kind = analysis.vce("oim eim")[0]
    information = "expected" if kind == "eim" or (irls and kind != "oim") else "observed"
    if analysis.options.text("exposure") and link != "log":
        raise StataError("option exposure() needs the log link.")
    analysis.facts[:0] = [("Family", family), ("Link", link), ("Information", information)]
    return Glm(
        outcome,
        analysis.predictor(terms),
        family,  # type: ignore[arg-type]
        link,  # type: ignore[arg-type]
        information=information,  # type: ignore[arg-type]
        scale=_scale(analysis, "pearson" if family in ("gaussian", "gamma") else 1.0),  # type: ignore[arg-type]
        weights=weights,
        sandwich=sandwich,
        level=analysis.level,
        **fields,
    )


@model_command(
    "glm",
    f"Family() Link() irls ml SCAle() noCONstant {OFFSETS} {ROBUST}",
    weights=ALL_WEIGHTS,
    ratios={"EForm": "exp(b)"},
)
def glm(analysis: Analysis) -> tuple[Glm, Display]:
    word, argument = first_word(analysis.options.text("family") or "gaussian")
    families = "GAUssian NORmal Binomial BErnoulli Poisson NBinomial GAMma"
    family = choose(word, families, "family()")
    family = {"normal": "gaussian", "bernoulli": "binomial"}.get(family, family)
    fields: dict[str, Any] = {}
    if family == "binomial":
        fields["trials"] = read_trials(analysis, argument or "1")
    elif family == "nbinomial":
        if argument == "ml":
            raise ScriptError("family(nbinomial ml) is not supported.", hint="Use nbreg.")
        fields["alpha"] = number(argument or "1", "family(nbinomial)")
        if fields["alpha"] <= 0:
            raise StataError("the alpha of family(nbinomial) must be greater than zero.")
        analysis.facts.append(("Alpha, fixed", f"{fields['alpha']:g}"))
    elif argument:
        raise StataError(f"family({family}) takes no argument.")
    link = _link(analysis, family)
    spec = _fit_glm(
        analysis, family, link, analysis.options.one_of("irls", "ml") == "irls", **fields
    )
    return spec, Display(
        "Generalized linear model", spec.outcome, ratio=ratio_heading(family, link)
    )


@model_command(
    "binreg",
    f"or rr hr rd n() ml irls SCAle() noCONstant {OFFSETS} {ROBUST}",
    weights="fweight pweight",
    ratios={"COEFficients": ""},
)
def binreg(analysis: Analysis) -> tuple[Glm, Display]:
    measure = analysis.options.one_of("or", "rr", "hr", "rd")
    link = {"rr": "log", "hr": "logc", "rd": "identity"}.get(measure or "", "logit")
    trials = read_trials(analysis, analysis.options.text("n") or "1")
    irls = analysis.options.one_of("irls", "ml") != "ml"
    spec = _fit_glm(analysis, "binomial", link, irls, trials=trials)
    eform = measure in ("or", "rr", "hr")
    heading = "Risk diff." if measure == "rd" else "Coefficient"
    ratio = ratio_heading("binomial", link)
    return spec, Display("Binomial regression", spec.outcome, heading, ratio, eform)


def _binary(analysis: Analysis, link: Any, title: str, eform: bool = False) -> tuple[Glm, Display]:
    outcome, terms = analysis.outcome_and_terms()
    weights = analysis.weights()
    spec = Glm(
        outcome,
        analysis.predictor(terms),
        "binomial",
        link,
        drop_perfect=not analysis.options.flag("asis"),
        summary="likelihood",
        weights=weights,
        sandwich=analysis.sandwich(weights),
        level=analysis.level,
    )
    return spec, Display(title, outcome, ratio=ratio_heading("binomial", link), eform=eform)


_BINARY = f"asis noCONstant OFFset() {ROBUST}"


@model_command("logit", _BINARY, weights="fweight pweight", ratios={"or": "Odds ratio"})
def logit(analysis: Analysis) -> tuple[Glm, Display]:
    return _binary(analysis, "logit", "Logistic regression")


@model_command(
    "logistic", _BINARY, weights="fweight pweight", ratios={"coef": "", "or": "Odds ratio"}
)
def logistic(analysis: Analysis) -> tuple[Glm, Display]:
    return _binary(analysis, "logit", "Logistic regression", eform=True)


@model_command("PROBit", _BINARY, weights="fweight pweight")
def probit(analysis: Analysis) -> tuple[Glm, Display]:
    return _binary(analysis, "probit", "Probit regression")


@model_command(
    "poisson", f"noCONstant {OFFSETS} {ROBUST}", weights="fweight pweight", ratios={"IRr": "IRR"}
)
def poisson(analysis: Analysis) -> tuple[Glm, Display]:
    outcome, terms = analysis.outcome_and_terms()
    weights = analysis.weights()
    spec = Glm(
        outcome,
        analysis.predictor(terms),
        "poisson",
        "log",
        summary="likelihood",
        weights=weights,
        sandwich=analysis.sandwich(weights),
        level=analysis.level,
    )
    return spec, Display("Poisson regression", outcome)

"""Single-level regression models."""

from bridge.report.pages.meaning import parts
from bridge.report.pages.meaning.parts import (
    FAMILIES,
    LINKS,
    Convention,
    Meaning,
    Words,
    clauses,
    describes,
    name,
    on,
)
from bridge.spec.regression import Count, Glm, Linear, Ordinal, TwoStage

_KNOWN_AS = {
    ("binomial", "logit"): "Logistic regression",
    ("binomial", "probit"): "Probit regression",
    ("binomial", "log"): "Log-binomial regression",
    ("poisson", "log"): "Poisson regression",
}
_SCALES = Words(
    pearson="Pearson's statistic over the residual degrees of freedom",
    deviance="The deviance over the residual degrees of freedom",
)
OBSERVED = "the observed information"


def glm_name(spec: Glm) -> str:
    return _KNOWN_AS.get((spec.family, spec.link), "A generalised linear model")


def distribution(spec: Glm) -> list[Convention]:
    binary = spec.family == "binomial" and spec.trials is None
    return [
        ("Model", clauses(
            f"{FAMILIES[spec.family].capitalize()} family, {LINKS[spec.link]} link",
            binary and "any outcome but 0 is an event",
            spec.alpha is not None and f"dispersion alpha fixed at {parts.number(spec.alpha)}",
        )),
        parts.trials(spec.trials),
    ]  # fmt: skip


def scale(spec: Glm) -> Convention:
    if isinstance(spec.scale, str):
        return "Scale", _SCALES[spec.scale]
    return "Scale", f"Fixed at {parts.number(spec.scale)}"


def glm_errors(spec: Glm) -> Convention:
    return parts.errors(spec.sandwich, f"the {spec.information} information")


def _overall(robust: bool) -> Convention:
    return "Overall test", "Wald" if robust else "Likelihood ratio against the null model"


@describes
def glm(spec: Glm) -> Meaning:
    criteria = "AIC is divided by N; BIC is the deviance less (N-k) log N"
    perfect = "Rows that one column predicts perfectly are dropped"
    return Meaning(
        f"{glm_name(spec)} of {name(spec.outcome)} {on(spec.predictor)}, by maximum likelihood.",
        [
            *distribution(spec),
            *parts.design(spec.predictor),
            scale(spec),
            ("Criteria", criteria * (spec.summary == "deviance")),
            ("Perfect prediction", perfect * spec.drop_perfect),
            parts.weights(spec.weights),
            glm_errors(spec),
            _overall(
                spec.summary == "deviance" or bool(spec.sandwich) or not spec.predictor.constant
            ),
            parts.limits(spec.level),
        ],
    )


def _t_limits(spec: Linear | TwoStage) -> Convention:
    df = "G-1" if spec.sandwich and spec.sandwich.cluster else "N-k"
    return parts.limits(spec.level, f"from the t distribution on {df} degrees of freedom")


def least_squares(spec: Linear) -> list[Convention]:
    omitted = Words(later="the later", smaller="the one with the smaller variance")[spec.omit]
    return [
        *parts.design(spec.predictor),
        ("Collinearity", f"Of collinear terms, {omitted} is omitted"),
        parts.weights(spec.weights),
        parts.errors(spec.sandwich, "the least-squares residuals"),
        _t_limits(spec),
    ]


@describes
def linear(spec: Linear) -> Meaning:
    return Meaning(
        f"Linear regression of {name(spec.outcome)} {on(spec.predictor)}, by least squares.",
        least_squares(spec),
    )


@describes
def two_stage(spec: TwoStage) -> Meaning:
    covariates = parts.terms(spec.predictor.terms)
    return Meaning(
        f"Two-stage least squares regression of {name(spec.outcome)} on "
        f"{parts.terms(spec.endogenous)}, instrumented by {parts.terms(spec.instruments)}"
        f"{covariates and f', and adjusted for {covariates}'}.",
        [
            *parts.design(spec.predictor, spec.endogenous, spec.instruments),
            ("Residual variance", f"The residual sum of squares over N{'-k' * spec.small}"),
            parts.weights(spec.weights),
            parts.errors(spec.sandwich, "the structural equation's residuals"),
            _t_limits(spec) if spec.small else parts.limits(spec.level),
        ],
    )


CUMULATIVE = "P(outcome ≤ j) = F(cutpoint j - xb), so a positive coefficient favours higher values"


def ordinal_model(spec: Ordinal, basis: str) -> Meaning:
    return Meaning(
        f"Ordinal regression of {name(spec.outcome)} {on(spec.predictor)}, by maximum likelihood. "
        "Each coefficient is the same at every cutpoint"
        f"{' (proportional odds)' * (spec.link == 'logit')}.",
        [
            ("Model", f"Cumulative {LINKS[spec.link]} link: {CUMULATIVE}"),
            *parts.design(spec.predictor, implicit=True),
            parts.weights(spec.weights),
            parts.errors(spec.sandwich, basis),
            _overall(bool(spec.sandwich)),
            parts.limits(spec.level),
        ],
    )


@describes
def ordinal(spec: Ordinal) -> Meaning:
    return ordinal_model(spec, OBSERVED)


@describes
def count(spec: Count) -> Meaning:
    kind = "zero-inflated " * bool(spec.inflation) + FAMILIES[spec.family]
    zeros = spec.inflation and clauses(
        f"A {spec.inflation_link} model {on(spec.inflation)}",
        not spec.inflation.constant and "no constant",
        (offset := parts.offsets(spec.inflation)) and f"offset: {offset}",
    )
    dispersion = clauses(
        "Variance mu + alpha mu², with alpha estimated jointly",
        not (spec.inflation or spec.sandwich) and "the test of alpha = 0 has its p halved",
    )
    return Meaning(
        f"A {kind} regression of the count {name(spec.outcome)} {on(spec.predictor)}, with a log "
        "link, by maximum likelihood.",
        [
            ("Dispersion", dispersion * (spec.family == "nbinomial")),
            ("Excess zeros", zeros or ""),
            *parts.design(spec.predictor, spec.inflation),
            parts.weights(spec.weights),
            parts.errors(spec.sandwich, OBSERVED),
            _overall(bool(spec.sandwich) or not spec.predictor.constant),
            parts.limits(spec.level),
        ],
    )

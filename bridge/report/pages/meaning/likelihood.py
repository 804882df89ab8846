"""Models entered in blocks, models with tests of fit and of effects, and GEE."""

from bridge.report.pages.meaning import parts, regression
from bridge.report.pages.meaning.effects import scheme
from bridge.report.pages.meaning.parts import (
    TIMES,
    Convention,
    Meaning,
    Words,
    describes,
    name,
    names,
    on,
)
from bridge.report.pages.meaning.survival import cox_conventions
from bridge.spec.blocks import CoxBlock, Effects, LogisticBlock
from bridge.spec.generalised import Gee, GlmFit, OrdinalFit
from bridge.spec.parts import Var

_STRUCTURES = Words(ar1="first-order autoregressive")


def _products(entered: tuple[tuple[Var, ...], ...]) -> str:
    return parts.listed(TIMES.join(map(name, effect)) for effect in entered) or "no covariates"


def _block(effects: Effects) -> list[Convention]:
    codings = (f"{name(c.variable)}: {scheme(c.scheme, c.reference)}" for c in effects.codings)
    earlier = _products(effects.entered[: effects.earlier])
    return [
        ("Factors", "\n".join(codings)),
        ("This block", f"Compared by likelihood ratio with the model with {earlier}"),
        parts.complete(effects.also_complete),
    ]


@describes
def cox_block(spec: CoxBlock) -> Meaning:
    return Meaning(
        f"Cox regression of the hazard of the event on {_products(spec.effects.entered)}, by "
        "partial likelihood.",
        [*_block(spec.effects), *cox_conventions(spec.model)],
    )


@describes
def logistic_block(spec: LogisticBlock) -> Meaning:
    model = spec.model
    return Meaning(
        f"Logistic regression of {name(model.outcome)} on {_products(spec.effects.entered)}, by "
        "maximum likelihood.",
        [
            *_block(spec.effects),
            ("Classification", f"An event if its probability is {parts.number(spec.cut)} or more"),
            parts.weights(model.weights),
            regression.glm_errors(model),
            parts.limits(model.level),
        ],
    )


@describes
def ordinal_fit(spec: OrdinalFit) -> Meaning:
    model, patterns = (
        regression.ordinal_model(spec.model, "the expected information"),
        spec.patterns,
    )
    parallel = "Likelihood ratio against a model with separate coefficients at each cutpoint"
    return Meaning(
        model.sentence,
        [
            *model.conventions,
            ("Goodness of fit", f"Over the patterns of {names(patterns)}" * bool(patterns)),
            (
                "-2 log likelihood",
                f"{'Without' if spec.kernel else 'With'} the multinomial constant",
            ),
            ("Parallel lines", parallel * spec.parallel),
        ],
    )


def _tables(spec: GlmFit | Gee) -> list[Convention]:
    return [
        ("Tests of effects", "Type III Wald tests" * spec.effect_tests),
        ("Ratios", "The coefficients and their limits are also exponentiated" * spec.ratios),
        parts.limits(spec.model.level),
    ]


@describes
def glm_fit(spec: GlmFit) -> Meaning:
    model, estimated = spec.model, "Estimated by maximum likelihood"
    return Meaning(
        regression.glm(model).sentence,
        [
            *regression.distribution(model),
            *parts.design(model.predictor),
            ("Scale", estimated) if spec.ml_scale else regression.scale(model),
            ("Dispersion", estimated * (model.family == "nbinomial" and model.alpha is None)),
            ("Goodness of fit", f"Over the patterns of {names(spec.patterns) or 'the constant'}")
            if spec.by_pattern
            else parts.complete(spec.patterns),
            parts.weights(model.weights),
            regression.glm_errors(model),
            *_tables(spec),
        ],
    )


@describes
def gee(spec: Gee) -> Meaning:
    model = spec.model
    robust = "Robust (sandwich) over subjects; no small-sample factor"
    return Meaning(
        f"Generalised estimating equations for {name(model.outcome)} {on(model.predictor)}. The "
        "coefficients are population averages.",
        [
            *regression.distribution(model),
            *parts.design(model.predictor),
            (
                "Working correlation",
                f"{_STRUCTURES[spec.structure].capitalize()}, within {name(spec.subject)} and "
                f"ordered by {name(spec.occasion)}; the moment estimates are "
                f"{'' if spec.adjusted else 'not '}adjusted for the number of coefficients",
            ),
            regression.scale(model),
            ("Standard errors", robust if spec.robust else "Model-based, from the working matrix"),
            parts.complete(spec.also_complete),
            *_tables(spec),
        ],
    )

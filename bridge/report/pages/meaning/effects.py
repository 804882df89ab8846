"""Linear models with their analysis of variance, marginal means and contrasts."""

from bridge.report.pages.meaning import parts
from bridge.report.pages.meaning.multilevel import linear_model
from bridge.report.pages.meaning.parts import (
    TIMES,
    Convention,
    Meaning,
    Words,
    clauses,
    describes,
    name,
    names,
    number,
    on,
)
from bridge.report.pages.meaning.regression import least_squares, linear
from bridge.spec.anova import Anova, BlockRegression, MixedAnova, RepeatedMeasures
from bridge.spec.effects import Coding, Means

_SCHEMES = Words(
    indicator="indicators against the reference",
    simple="each level against the reference",
    deviation="each level but the reference against the mean of all",
    difference="each level against the mean of those before it",
    helmert="each level against the mean of those after it",
    repeated="each level against the next",
    polynomial="orthonormal polynomials",
)
_SUMS = Words(
    I="each effect adjusted for those before it",
    II="each effect adjusted for all that do not contain it",
    III="each effect adjusted for all the others",
)
_ADJUSTMENTS = Words(none="no", bonferroni="Bonferroni's", sidak="Sidak's")


def scheme(kind: str, reference: int | None) -> str:
    """`reference` is a position among the levels, or None for the last."""
    text = _SCHEMES[kind]
    if kind in ("indicator", "simple", "deviation"):
        which = "the last level" if reference is None else f"the level in position {reference}"
        text += f" (the reference is {which})"
    return text


def _coding(coding: Coding) -> str:
    scores = ", ".join(map(number, coding.spacing))
    return scheme(coding.kind, coding.reference) + (scores and f", at the scores {scores}")


def _request(means: Means) -> str:
    factors = [*map(name, means.factors), *(f"within-subject factor {i}" for i in means.within)]
    held = parts.listed(f"{name(at.variable)} = {number(at.value)}" for at in means.at)
    compared = dict(enumerate(factors, 1)).get(means.compare or 0)
    return clauses(
        f"By {TIMES.join(factors)}" if factors else "Overall",
        "other factors weighted equally",
        f"at {held}, any other covariate at its mean" if held else "any covariate at its mean",
        compared
        and f"{compared} compared in pairs, with {_ADJUSTMENTS[means.adjust]} adjustment for "
        "multiplicity",
    )


def _means(requests: tuple[Means, ...]) -> Convention:
    return "Marginal means", "\n".join(map(_request, requests))


def _described(spec: Anova | RepeatedMeasures) -> Convention:
    return "Descriptives", f"Means and standard deviations{parts.by(spec.cells)}" * spec.describe


@describes
def anova(spec: Anova) -> Meaning:
    levene = f"Levene's test, on the model's absolute residuals{parts.by(spec.cells)}"
    contrasts = (f"Of {name(each.variable)}: {_coding(each.coding)}" for each in spec.contrasts)
    return Meaning(
        f"An analysis of variance of {name(spec.model.outcome)} {on(spec.model.predictor)}, by "
        "least squares.",
        [
            ("Sums of squares", f"Type {spec.sums}: {_SUMS[spec.sums]}"),
            *least_squares(spec.model),
            _means(spec.means),
            ("Contrasts", "\n".join(contrasts)),
            _described(spec),
            ("Equal variances", levene * spec.levene),
        ],
    )


@describes
def block_regression(spec: BlockRegression) -> Meaning:
    model, earlier = linear(spec.model), parts.terms(spec.model.predictor.terms[: spec.earlier])
    return Meaning(
        model.sentence,
        [
            ("Change in fit", f"Against the model with {earlier or 'no covariates'}"),
            *model.conventions,
            ("Descriptives", "Each variable's mean and standard deviation" * spec.describe),
            ("Serial correlation", "Durbin-Watson, in the order of the data" * spec.durbin_watson),
        ],
    )


@describes
def mixed_anova(spec: MixedAnova) -> Meaning:
    model = linear_model(spec.model)
    return Meaning(
        model.sentence,
        [
            *model.conventions,
            ("Tests of effects", "Type III F tests, with Satterthwaite's degrees of freedom"),
            ("Tests of variances", "Wald, two-sided" * spec.variance_tests),
            _means(spec.means),
        ],
    )


@describes
def repeated_measures(spec: RepeatedMeasures) -> Meaning:
    within = (
        f"Factor {at}, with {factor.levels} levels: {_coding(factor.coding)}"
        for at, factor in enumerate(spec.within, 1)
    )
    return Meaning(
        f"A repeated-measures analysis of variance of {names(spec.outcomes)} "
        f"{on(spec.predictor)}, for the subjects who have every measurement.",
        [
            ("Within subjects", "\n".join(within)),
            *parts.design(spec.predictor),
            ("Sums of squares", f"Type III: {_SUMS['III']}"),
            (
                "Sphericity",
                "Assumed, and with the Greenhouse-Geisser, Huynh-Feldt and lower-bound "
                "corrections; the multivariate tests do not assume it",
            ),
            _means(spec.means),
            _described(spec),
            ("Coefficients", "Given for each measurement" * spec.parameters),
            parts.limits(spec.level, "from the t distribution"),
        ],
    )

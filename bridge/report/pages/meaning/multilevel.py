"""Mixed models."""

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
from bridge.report.pages.meaning.regression import CUMULATIVE, OBSERVED
from bridge.spec.multilevel import Block, GeneralisedMixed, Level, LinearMixed, Residuals

SPREADS = Words(variance="variances and covariances", sd="standard deviations and correlations")
_COVARIANCES = Words(
    independent="uncorrelated, each with its own variance",
    exchangeable="with one variance and one covariance",
    identity="uncorrelated, with one variance",
    unstructured="with an unstructured covariance",
)
_RESIDUALS = Words(
    independent="Independent",
    exchangeable="Exchangeable (compound symmetry)",
    ar1="First-order autoregressive",
    exponential="Exponentially decaying correlation",
    unstructured="Unstructured covariance",
)
_QUADRATURES = Words({
    "mean-variance": "Mean-variance adaptive Gauss-Hermite quadrature",
    "mode-curvature held": "Mode-curvature adaptive Gauss-Hermite quadrature (nodes held fixed in "
    "the derivatives)",
    "mode-curvature": "Mode-curvature adaptive Gauss-Hermite quadrature",
    "fixed": "Non-adaptive Gauss-Hermite quadrature",
})  # fmt: skip
_METHODS = Words(ml="maximum likelihood (ML)", reml="restricted maximum likelihood (REML)")
_DF = Words({"satterthwaite": "Satterthwaite's", "kenward-roger": "Kenward and Roger's"})


def integration(quadrature: str, points: int) -> str:
    if (quadrature, points) == ("mode-curvature", 1):
        return "Laplace's approximation"
    return f"{_QUADRATURES[quadrature]}, {points} point{'s' * (points != 1)}"


def _block(block: Block) -> str:
    effects = ["an intercept"] * block.constant + [f"a slope on {name(x)}" for x in block.slopes]
    return parts.listed(effects) + f", {_COVARIANCES[block.covariance]}" * (len(effects) > 1)


def _nesting(levels: tuple[Level, ...]) -> str:
    return " within ".join(name(level.group) for level in reversed(levels))


def _random(levels: tuple[Level, ...], spread: str) -> list[Convention]:
    each = [
        f"For each {_nesting(levels[: at + 1])}: "
        + ("; independently, ".join(map(_block, level.blocks)) or "none, it only groups residuals")
        for at, level in enumerate(levels)
    ]
    return [("Random effects", "\n".join(each)), ("Reported as", SPREADS[spread].capitalize())]


def _against_single_level(spec: LinearMixed | GeneralisedMixed) -> Convention:
    test = "Against the single-level model; p is halved if they differ by one variance"
    return "Likelihood ratio", test * (bool(spec.levels) and not spec.sandwich)


def _grouped(levels: tuple[Level, ...]) -> str:
    return f", with rows grouped by {_nesting(levels)}" if levels else ""


def _residuals(residuals: Residuals) -> str:
    return clauses(
        _RESIDUALS[residuals.structure],
        residuals.time and f"occasions given by {name(residuals.time)}",
        residuals.by and f"a variance for each level of {name(residuals.by)}",
    )


def linear_model(spec: LinearMixed) -> Meaning:
    limits = parts.limits(spec.level)
    if spec.df_method:
        limits = parts.limits(
            spec.level,
            f"from the t distribution with {_DF[spec.df_method]} degrees of freedom, which use "
            f"the {spec.df_information} information",
        )
    basis = "generalised least squares at the estimated variances"
    if spec.df_method == "kenward-roger":
        basis += ", inflated by Kenward and Roger's adjustment"
    return Meaning(
        f"A linear mixed model of {name(spec.outcome)} {on(spec.predictor)}"
        f"{_grouped(spec.levels)}, fitted by {_METHODS[spec.method]}.",
        [
            *parts.design(spec.predictor),
            *_random(spec.levels, spec.spread),
            ("Residuals", _residuals(spec.residuals)),
            parts.errors(spec.sandwich, basis, "top-level groups"),
            (limits[0], f"{limits[1]}; those of variances are formed on the log scale"),
        ],
    )


@describes
def linear_mixed(spec: LinearMixed) -> Meaning:
    model = linear_model(spec)
    return Meaning(model.sentence, [*model.conventions, _against_single_level(spec)])


@describes
def generalised_mixed(spec: GeneralisedMixed) -> Meaning:
    ordinal = spec.family == "ordinal"
    model = f"{FAMILIES[spec.family].capitalize()} family, {LINKS[spec.link]} link"
    return Meaning(
        f"A mixed-effects {FAMILIES[spec.family]} model of {name(spec.outcome)} "
        f"{on(spec.predictor)}{_grouped(spec.levels)}, fitted by maximum likelihood. Its "
        "coefficients are conditional on the random effects.",
        [
            ("Model", model + f": {CUMULATIVE}" * ordinal),
            parts.trials(spec.trials),
            *parts.design(spec.predictor, implicit=ordinal),
            *_random(spec.levels, spec.spread),
            ("Integration", integration(spec.quadrature, spec.points)),
            parts.errors(spec.sandwich, OBSERVED, "top-level groups"),
            parts.limits(spec.level, "Wald; those of variances are formed on the log scale"),
            _against_single_level(spec),
        ],
    )

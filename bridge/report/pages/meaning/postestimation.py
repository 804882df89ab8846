"""Analyses of a fitted model: combinations, tests, predictions and margins."""

from bridge.report.pages.meaning import parts
from bridge.report.pages.meaning.multilevel import SPREADS
from bridge.report.pages.meaning.parts import (
    TIMES,
    Convention,
    Meaning,
    Words,
    clauses,
    describes,
    listed,
    name,
    names,
    number,
)
from bridge.report.pages.meaning.survival import TIME_FUNCTIONS
from bridge.spec import margins
from bridge.spec import postestimation as post

AS_THE_MODEL = "t and F if the model has residual degrees of freedom, else normal and chi-squared"
_KINDS = Words(linear="linear predictor", mean="expected outcome (or relative hazard)")
_RANDOM = Words(
    zero="any random effects at zero",
    predicted="random effects at their predicted values",
    integrated="random effects integrated out (61-point Gauss-Hermite rule)",
)
_QUANTITIES = Words(
    value="Predictions", residual="Residuals (outcome less prediction)",
    std_error="Standard errors of the linear predictor", effects="Predicted random effects",
)  # fmt: skip
_OPERATORS = Words({
    "levels": "at each level", "adjacent": "each level less the next",
    "reverse adjacent": "each level less the one before",
    "grand mean": "each level less the unweighted mean of all",
})  # fmt: skip
_COVARIATES = Words(
    observed="As observed, the predictions being averaged over the rows",
    means="At their means",
    zero="At zero",
)


def _model(fit: post.FitRef) -> str:
    return f"the fit of step {fit.step}"


def _distribution(small: bool) -> Convention:
    own = "t and F, by the model's own small-sample method"
    return "Distribution", own if small else AS_THE_MODEL


def _sum(combination: post.Combination) -> str:
    pieces = [
        "-" * (weight < 0) + f"{number(abs(weight))}{TIMES}" * (abs(weight) != 1) + term
        for term, weight in zip(combination.terms, combination.weights, strict=True)
    ] + [number(combination.constant)] * bool(combination.constant)
    return " + ".join(pieces).replace("+ -", "- ") or "0"


def _formula(node: post.Operation | post.Operand) -> str:
    if isinstance(node, post.Operand):
        return number(node.number) if node.term is None else f"b[{node.term}]"
    inside = [_formula(argument) for argument in node.arguments]
    if node.operator in "+-*/^":
        return f"({f' {node.operator} '.join(inside)})"
    return f"{'-' if node.operator == 'neg' else node.operator}({', '.join(inside)})"


@describes
def redisplay(spec: post.Redisplay) -> Meaning:
    return Meaning(
        f"The results of {_model(spec.model)}, shown again without refitting.",
        [
            ("Reported as", SPREADS[spec.spread].capitalize() if spec.spread else ""),
            parts.limits(spec.level, "formed as in that step"),
        ],
    )


@describes
def icc(spec: post.Icc) -> Meaning:
    return Meaning(
        f"Intraclass correlations from {_model(spec.model)}: the share of the total variance "
        "that is in the random intercepts down to each level.",
        [
            ("Random slopes", "Any are taken at a covariate value of zero"),
            ("Latent variance", "If binary or ordinal: π²/3 (logit), 1 (probit), π²/6 (cloglog)"),
            parts.limits(spec.level, "by the delta method on the logit scale"),
        ],
    )


@describes
def information_criteria(spec: post.InformationCriteria) -> Meaning:
    return Meaning(
        f"Akaike's and the Bayesian information criteria of {_model(spec.model)}.",
        [("Penalty", "Every parameter that is not omitted counts; BIC uses the number of rows")],
    )


@describes
def linear_combinations(spec: post.LinearCombinations) -> Meaning:
    return Meaning(
        f"Linear combinations of the coefficients of {_model(spec.model)}.",
        [
            ("Combinations", "\n".join(f"{c.name} = {_sum(c)}" for c in spec.combinations)),
            _distribution(spec.small),
            parts.limits(spec.level, "from the model's covariance matrix"),
        ],
    )


@describes
def nonlinear_combinations(spec: post.NonlinearCombinations) -> Meaning:
    formulas = zip(spec.names, map(_formula, spec.formulas), strict=True)
    return Meaning(
        f"Functions of the coefficients of {_model(spec.model)}.",
        [
            ("Functions", "\n".join(map(" = ".join, formulas))),
            ("Standard errors", "The delta method"),
            parts.limits(spec.level),
        ],
    )


@describes
def wald_test(spec: post.WaldTest) -> Meaning:
    return Meaning(
        f"A joint Wald test on {_model(spec.model)}. A redundant constraint is dropped.",
        [
            ("Null hypothesis", "\n".join(f"{_sum(c)} = 0" for c in spec.combinations)),
            _distribution(spec.small),
        ],
    )


@describes
def likelihood_ratio(spec: post.LikelihoodRatio) -> Meaning:
    return Meaning(
        f"A likelihood-ratio test of {_model(spec.reduced)}, nested in {_model(spec.model)}.",
        [("Distribution", "Chi-squared, on the difference in the number of parameters")],
    )


@describes
def proportional_hazards(spec: post.ProportionalHazards) -> Meaning:
    return Meaning(
        f"Grambsch and Therneau's original test of proportional hazards in {_model(spec.model)}: "
        f"scaled Schoenfeld residuals against {TIME_FUNCTIONS[spec.time_function]}.",
        [("Tests", "Global, and for each term" if spec.detail else "Global only")],
    )


def _prediction(of: margins.Prediction) -> str:
    return clauses(
        f"The {_KINDS[of.kind]}" + ("" if of.outcome is None else f" of {number(of.outcome)}"),
        not of.offset and "without the offset",
        _RANDOM[of.random_effects],
    )


def _predictions(spec: margins.Predict | margins.Margins) -> list[Convention]:
    return [
        ("Predicted", "\n".join(map(_prediction, spec.predictions))),
        ("Variables used", names(spec.variables)),
    ]


@describes
def predict(spec: margins.Predict) -> Meaning:
    return Meaning(
        f"{_QUANTITIES[spec.quantity]} for each row, from {_model(spec.model)}. They concern "
        "single participants, so they are not listed.",
        _predictions(spec),
    )


def _factor(factor: margins.MarginFactor) -> str:
    how = _OPERATORS[factor.operator]
    if factor.operator == "reference":
        how = f"each level less level {factor.base}"
    return f"{name(factor.variable)} ({how})"


def _derivative(of: margins.Derivative) -> str:
    if of.base is None:
        return f"The slope in {name(of.variable)}"
    return f"The change from level {of.base} of {name(of.variable)}"


def _scenario(settings: tuple[margins.Setting, ...]) -> str:
    return listed(
        name(at.variable) + (" at its mean" if at.value is None else f" = {number(at.value)}")
        for at in settings
    )


@describes
def predictive_margins(spec: margins.Margins) -> Meaning:
    scenarios = [_scenario(settings) or "nothing set" for settings in spec.at]
    if len(scenarios) > 1:
        scenarios = [f"{at}: {text}" for at, text in enumerate(scenarios, 1)]
    over = names(spec.over)
    return Meaning(
        f"{'Marginal effects' if spec.derivatives else 'Margins'} from {_model(spec.model)}"
        f"{over and f', within each group of {over}'}.",
        [
            *_predictions(spec),
            ("Effects", clauses(*map(_derivative, spec.derivatives))),
            ("Margins of", clauses(*(TIMES.join(map(_factor, term)) for term in spec.terms))),
            ("Set at", "\n".join(scenarios)),
            (
                "Other covariates",
                clauses(_COVARIATES[spec.covariates], spec.balanced and "factors as if balanced"),
            ),
            parts.weights(spec.weights),
            ("Standard errors", "The delta method, with the covariates taken as fixed"),
            _distribution(spec.small),
            parts.limits(spec.level, "Wald"),
        ],
    )

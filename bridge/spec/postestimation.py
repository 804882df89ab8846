"""Analyses of a fitted model. Each engine works from its own fit.

Any step that has terms can serve as the `model` of a combination or a test.

Tests are t and F on the model's `df_resid` if it has t tests of its own (`Linear`, `TwoStage`
under `small`, and steps derived from them), and z and chi-squared otherwise. After a mixed model
with a `df_method` they are z and chi-squared from the *unadjusted* covariance, unless `small`
asks for that method's covariance, scale and degrees of freedom.
"""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class FitRef:
    """The fit that an earlier step made, by the step's number."""

    step: int


@dataclass(frozen=True)
class Redisplay:
    """The same result with limits at another level. `spread` None keeps the model's."""

    model: FitRef
    level: float = 95.0
    spread: Literal["variance", "sd"] | None = None


@dataclass(frozen=True)
class Icc:
    """Intraclass correlations, at zero for any random slopes, with limits on the logit scale.

    One term a level, named `school`, `class|school`: the intercept variances down to that level
    over all of them plus the residual variance. For binary and ordinal models that is pi^2/3
    (logit), 1 (probit) or pi^2/6 (cloglog). A correlation of 0 is on the boundary. The result
    has the model's n and no log likelihood.
    """

    model: FitRef
    level: float = 95.0


@dataclass(frozen=True)
class InformationCriteria:
    """The model's n and log likelihood, with the statistics `df`, `aic` and `bic`.

    df counts the terms that are neither omitted nor empty. bic = df log N - 2 loglik.
    """

    model: FitRef


@dataclass(frozen=True)
class Combination:
    """constant + the sum of weights * terms. The terms are all estimated ones."""

    name: str
    terms: tuple[str, ...]
    weights: tuple[float, ...]
    constant: float = 0.0


@dataclass(frozen=True)
class LinearCombinations:
    """A coefficient for each combination. The result has no n, log likelihood or sample."""

    model: FitRef
    combinations: tuple[Combination, ...]
    small: bool = False
    level: float = 95.0


@dataclass(frozen=True)
class Operation:
    """A node of a formula. "neg" is unary minus."""

    operator: Literal[
        "+", "-", "*", "/", "^", "neg", "exp", "log", "sqrt", "abs", "logit", "invlogit", "normal"
    ]
    arguments: tuple["Operation | Operand", ...]


@dataclass(frozen=True)
class Operand:
    """A term's estimate, or if `term` is None the `number`."""

    term: str | None = None
    number: float = 0.0


@dataclass(frozen=True)
class NonlinearCombinations:
    """A coefficient for each formula, by the delta method, always with z tests. No n or sample."""

    model: FitRef
    names: tuple[str, ...]
    formulas: tuple[Operation | Operand, ...]
    level: float = 95.0


@dataclass(frozen=True)
class WaldTest:
    """That all the combinations are zero: `chi2`, `df`, `p`, or `F`, `F_df1`, `F_df2`, `F_p`.

    Taken in order, a combination is dropped if under 1e-6 of its standard error is left given
    those kept before it. With none left the statistic and p are null. No n or sample.
    """

    model: FitRef
    combinations: tuple[Combination, ...]
    small: bool = False


@dataclass(frozen=True)
class LikelihoodRatio:
    """`chi2`, `df` (the difference of InformationCriteria's) and `p`. No n or sample."""

    model: FitRef
    reduced: FitRef


@dataclass(frozen=True)
class ProportionalHazards:
    """Grambsch and Therneau's original test, after a Cox fit without weights or a sandwich.

    With r the Schoenfeld residuals (Efron's, if the fit was), d failures, V the covariance and g
    the centred function of their times: the global `chi2` is d (g'r) V (r'g) / g'g, with `df` and
    `p`. With `detail`, the table `terms` has a row for each estimated term and the columns `rho`
    (the correlation of g with the scaled residuals d r V), `chi2` = (g' d r V)^2 / (d V_jj g'g),
    `df` and `p`. "rank" is the mean rank among the failures' times; "km" is one minus the pooled
    Kaplan-Meier curve at the time. The result has the model's n, and no sample.
    """

    model: FitRef
    time_function: Literal["identity", "log", "rank", "km"] = "identity"
    detail: bool = False

"""Analyses of a fitted model. Each engine works from its own fit."""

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

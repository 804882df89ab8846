"""The one table of tolerances. None is ever widened to absorb a difference of method."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tolerance:
    name: str
    # An estimate or a standard error, as a fraction of the standard error. A covariance, as a
    # fraction of the product of the two standard errors.
    estimate: float
    derived: float  # limits, tests, degrees of freedom and other statistics, relatively
    loglik: float  # absolutely, beyond LOGLIK_ROUNDING
    reason: str


LOGLIK_ROUNDING = 1e-11  # of the log likelihood itself: the error of adding a million terms

SINGLE_LEVEL = Tolerance(
    "single-level", 1e-6, 1e-5, 1e-6,
    "Both engines take Newton steps on the exact likelihood, so only rounding parts them.",
)  # fmt: skip
MULTILEVEL = Tolerance(
    "multilevel", 1e-4, 1e-3, 1e-5,
    "Some Hessians are numerical derivatives, and variances have flat likelihoods.",
)  # fmt: skip
PACKAGE = Tolerance(
    "package", 1e-3, 1e-2, 1e-3,
    "lme4, ordinal and glmmTMB nest one optimiser in another and differentiate numerically.",
)  # fmt: skip
ALL = (SINGLE_LEVEL, MULTILEVEL, PACKAGE)

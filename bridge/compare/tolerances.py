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
PRINTED_SINGLE_LEVEL = Tolerance(
    "printed single-level", 1e-5, 3e-5, 1e-5,
    "Beyond the rounding of the last digit: Stata stops once the scaled gradient is under 1e-5.",
)  # fmt: skip
PRINTED_MULTILEVEL = Tolerance(
    "printed multilevel", 1e-3, 3e-3, 1e-4,
    "Beyond the rounding of the last digit: Stata stops early on a flat likelihood, and "
    "differentiates it numerically.",
)  # fmt: skip
ALL = (SINGLE_LEVEL, MULTILEVEL, PACKAGE, PRINTED_SINGLE_LEVEL, PRINTED_MULTILEVEL)


def for_printed(tolerance: Tolerance) -> Tolerance:
    """The tolerance for another program's figures, given that for the two engines."""
    single = tolerance in (SINGLE_LEVEL, PRINTED_SINGLE_LEVEL)
    return PRINTED_SINGLE_LEVEL if single else PRINTED_MULTILEVEL

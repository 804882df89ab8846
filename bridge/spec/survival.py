"""Time-to-event analyses. Times are compared exactly: near ties are not ties."""

from dataclasses import dataclass
from typing import Literal

from bridge.spec.parts import Predictor, Sandwich, Term, Var, Weights


@dataclass(frozen=True)
class FollowUp:
    """Each row is at risk on (entry, time], and fails at `time` if `event` is 1.

    Models report `n_subjects` (distinct `subject`s, or rows), `failures` and `time_at_risk`,
    each weighted by frequency weights only.
    """

    time: Var
    event: Var
    entry: Var | None = None  # None: everyone enters at 0
    subject: Var | None = None


@dataclass(frozen=True)
class Cox:
    """Cox regression; "exact" is the exact partial (discrete) likelihood.

    A column that is constant within every stratum, or collinear given the strata, is omitted.
    Statistics: `loglik_null` with `lr_chi2`, `lr_df` and `lr_p`, or the Wald test of all terms
    under a sandwich. Weights need Breslow ties, and "exact" has no sandwich.

    Each `time_varying` term is multiplied by `time_function` of analysis time. The terms are
    then named `main:x` and `tvc:x`, and the two lists are coded as separate predictors.
    """

    follow_up: FollowUp
    predictor: Predictor
    strata: tuple[Var, ...] = ()
    ties: Literal["breslow", "efron", "exact"] = "breslow"
    time_varying: tuple[Term, ...] = ()
    time_function: Literal["identity", "log"] = "identity"
    weights: Weights | None = None
    sandwich: Sandwich | None = None
    level: float = 95.0

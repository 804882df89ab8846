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


@dataclass(frozen=True)
class FineGray:
    """Fine and Gray's subdistribution hazards, for one row a subject and no late entry.

    Breslow ties. A row with a competing event at T stays at risk at t with the weight
    G(t-) / G(T-), G the Kaplan-Meier curve of censoring. The sandwich's scores allow for the
    estimation of G. Statistics: those of FollowUp, `competing`, and the Wald test.
    """

    follow_up: FollowUp
    competing: Var  # 1 if the row ends in a competing event
    predictor: Predictor
    sandwich: Sandwich
    level: float = 95.0


@dataclass(frozen=True)
class KaplanMeier:
    """A table for each group, named `1.arm` or `1.arm#2.site` by the `by` variables, or `all`.

    Rows are numbered from 1, one for each distinct time at which rows end. Columns: `time`,
    `at_risk`, `failures`, `censored` (rows that end then without failing, less rows that enter
    then), `survivor`, `std_error` (Greenwood's), `conf_low`, `conf_high` (log(-log)). The last
    three are null where the curve is 0 or 1. With `failure`, the column `failure` = 1 - survivor
    replaces `survivor`, and the limits are its own. Weights are frequencies.

    With `at`, the rows are those times: `at_risk` counts the rows with entry < t <= time,
    `failures` those since the last time listed, and `censored` is left out. The curve is null
    past the group's last time.
    """

    follow_up: FollowUp
    by: tuple[Var, ...] = ()
    at: tuple[float, ...] = ()
    failure: bool = False
    weights: Weights | None = None
    level: float = 95.0


@dataclass(frozen=True)
class RankTest:
    """The statistics `chi2`, `df` (the rank of its variance) and `p`, summed over strata.

    A failure time has the weight 1, or the number at risk in its stratum ("wilcoxon"), or the
    root of that ("tarone-ware"). The table `groups` has a row a group, named as in KaplanMeier,
    and the columns `observed`, `expected` and, unless log-rank, `sum_of_ranks`: the weighted sum
    of observed less expected. Weights are frequencies.
    """

    follow_up: FollowUp
    groups: tuple[Var, ...]
    strata: tuple[Var, ...] = ()
    method: Literal["log-rank", "wilcoxon", "tarone-ware"] = "log-rank"
    weights: Weights | None = None


@dataclass(frozen=True)
class SurvivalTime:
    """The table `times`: a row for each group, named as in KaplanMeier, and last `total`.

    Columns: `n_subjects`, `estimate`, `std_error`, `conf_low`, `conf_high`; null where undefined.
    With p = 1 - percent / 100, the estimate is the first time with S <= p (allowing 1e-10 for
    rounding), and its limits are the first times at which the curve's log(-log) limits are <= p.
    The standard error is Greenwood's at the estimate, over the slope between the last time with
    S >= p + .05 (censored times included) and the first with S <= p - .05.

    With `percent=None` the estimate is the area under the curve up to the group's last time. Its
    variance is the sum of A^2 d / (n (n - d)), A the area to the right of each failure time, and
    its limits are normal.
    """

    follow_up: FollowUp
    by: tuple[Var, ...] = ()
    percent: float | None = 50.0
    level: float = 95.0


@dataclass(frozen=True)
class CumulativeIncidence:
    """Aalen-Johansen cumulative incidence, for one row a subject and no late entry.

    `cause` is 0 for a censored row, 1 for the event of interest, and 2, 3, ... for competing ones.
    A table for each group, named as in KaplanMeier, has a numbered row for each time at which the
    event of interest occurs: `time`, `at_risk`, `incidence`, `std_error`, `conf_low`, `conf_high`.
    Limits are log(-log), null at 0 or 1. With n at risk, d events of any cause and e of this one
    at t_j, and S the all-cause curve just before it, the variance at t is the sum over t_j <= t of

        (I(t) - I(t_j))^2 d / (n (n - d)) + S^2 e (n - e) / n^3 - 2 (I(t) - I(t_j)) S e / n^2.

    With exactly two groups, the table `difference` has `time`, `difference` (second less first),
    `std_error`, `conf_low` and `conf_high` (normal), at each such time of either group up to the
    earlier of their last times. `predictions` has a row for each row of the sample and the columns
    `incidence`, `std_error`, `conf_low`, `conf_high`: for its own cause at its own time, or null
    if it is censored.
    """

    time: Var
    cause: Var
    by: tuple[Var, ...] = ()
    level: float = 95.0

"""Kaplan-Meier curves of several groups, with their summaries and rank tests, in one step."""

from dataclasses import dataclass
from typing import Literal

from bridge.spec.parts import Var, Weights
from bridge.spec.survival import FollowUp

RankMethod = Literal["log-rank", "wilcoxon", "tarone-ware"]


@dataclass(frozen=True)
class SurvivalSummary:
    """There is no entry time, and a row with time 0 is at risk at time 0. Weights are frequencies.

    The *groups* are the combinations found of `stratum` and `factor`, named as in KaplanMeier
    (`1.site#2.arm`, `2.arm`). With both variables, each stratum as a whole is also a group
    (`1.site`). Last comes `total`, the whole sample. There are no statistics. Three tables have
    a row for each group:

    * `cases`: `n`, `failures`, `censored` and `percent_censored`.
    * `means` and `medians`, if `means`: `estimate`, `std_error`, and `conf_low` and `conf_high`,
      the estimate less and plus 1.96 (exactly) standard errors.

    Each whole number q of `surviving` gives a table such as `percentile_75`, with the same rows
    and the columns `estimate` and `std_error`: the time at which the curve falls to q percent.
    Means, percentiles and their standard errors are those of SurvivalTime (percent = 100 - q),
    with one change: the slope's upper point is the last *failure* time with S >= p + .05. The
    standard error is null if either point does not exist, or S is 0 at the estimate. Every
    comparison of S with a bound allows 1e-10 for rounding.

    With `curves`, each combination found (or `total`, if there is neither variable) has a table
    under its own name, with a row numbered from 1 for each distinct time at which rows end:
    `time`, `at_risk`, `failures`, `censored`, `survivor` and `std_error`, as in KaplanMeier.

    Each of `tests` is RankTest's between the values of `factor`, with columns `chi2`, `df` and
    `p`. The table `tests` has a row for each, named by its method, summed over strata. With
    `each_stratum` each stratum is tested alone, in rows such as `1.site log-rank`. With `pairwise`
    each pair of values (of the whole sample) is tested on its own rows alone, in rows such as
    `1.arm 2.arm log-rank` or `1.site 1.arm 2.arm log-rank`. A test with one group, no failure or no
    variance has df 0, and null chi2 and p. Without `tests` there is no such table.
    """

    follow_up: FollowUp
    factor: Var | None = None
    stratum: Var | None = None
    means: bool = True
    surviving: tuple[int, ...] = ()
    curves: bool = False
    tests: tuple[RankMethod, ...] = ()
    each_stratum: bool = False
    pairwise: bool = False
    weights: Weights | None = None

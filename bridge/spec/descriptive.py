"""Simple analyses. A row or column for a value of a variable is named `3.x`, as by "%.15g"."""

from dataclasses import dataclass
from typing import Literal

from bridge.spec.parts import Var, Weights


@dataclass(frozen=True)
class Summary:
    """The table `summary`, a row for each variable on its own non-missing rows.

    Columns: `n`, `mean`, `sd`, `min`, `max`, `variance`, `sum`; with `detail` also `skewness` and
    `kurtosis` (moment ratios; 3 for a normal) and `p1` `p5` `p10` `p25` `p50` `p75` `p90` `p95`
    `p99`. A percentile is the first value whose cumulative weight passes that share, averaged with
    the next where it meets the share exactly. Analytic weights are rescaled to mean 1 for all but
    `sum`. The result's n and sample are the last variable's.
    """

    variables: tuple[Var, ...]
    detail: bool = False
    weights: Weights | None = None


@dataclass(frozen=True)
class Crosstab:
    """The table `counts`, with a last row `total` and, if two-way, a last column `total`.

    One-way, its columns are `count`, `percent` and `cumulative`. With `keep_missing`, missing
    values make a last category named `missing`. Each of `percentages` adds a table of the same
    shape: `row percent`, `column percent`, `cell percent`; "expected" adds `expected`.

    Tests, null if the table has one row or column: "pearson" gives `chi2`, `df` and `p`, with no
    continuity correction; "likelihood" gives `lr_chi2`, `lr_df` and `lr_p`; "exact" gives Fisher's
    `exact_p`, and for a 2 x 2 table the smaller tail too, as `one_sided_p`.
    """

    row: Var
    column: Var | None = None
    tests: tuple[Literal["pearson", "likelihood", "exact"], ...] = ()
    percentages: tuple[Literal["row", "column", "cell", "expected"], ...] = ()
    keep_missing: bool = False
    weights: Weights | None = None


@dataclass(frozen=True)
class TTest:
    """One term, `diff`, with its t test; and `lower_p` and `upper_p`, the one-sided p-values.

    diff is the mean of `variable` less `value`; or less the mean of `other`; or, with `by`, the
    lower group's mean less the higher's. Unpaired variables each use their own rows, and n counts
    both. "satterthwaite" and "welch" are the two approximations for unequal variances; Welch's df
    is (a + b)^2 / (a^2 / (n1 + 1) + b^2 / (n2 + 1)) - 2. The table `groups` has a row for each
    variable or group, and the columns `n`, `mean`, `std_error`, `sd`, `conf_low`, `conf_high`.
    """

    variable: Var
    by: Var | None = None
    other: Var | None = None
    value: float = 0.0
    method: Literal["paired", "pooled", "satterthwaite", "welch"] = "pooled"
    level: float = 95.0


@dataclass(frozen=True)
class Interval:
    """A confidence interval, from a variable or else from `n` and the figures given.

    mean: one term with t limits; it has a df and no test. proportion: one term with the standard
    error sqrt(p (1 - p) / n), no test, and limits by `method`; "exact" is Clopper and Pearson's,
    and all are cut to [0, 1]. The term is named after the variable, or `mean` or `proportion`.
    variance, sd: no term, but the statistics `variance` or `sd`, `conf_low` and `conf_high`, from
    the chi-squared distribution. Weights are frequencies. With no variable there is no sample.
    """

    of: Literal["mean", "proportion", "variance", "sd"]
    variable: Var | None = None
    n: int | None = None
    mean: float | None = None  # or proportion
    variance: float | None = None
    method: Literal["exact", "wald", "wilson", "agresti", "jeffreys"] = "exact"
    weights: Weights | None = None
    level: float = 95.0


@dataclass(frozen=True)
class Correlation:
    """The whole table `correlation`, or `covariance`, on the rows with all the variables."""

    variables: tuple[Var, ...]
    covariance: bool = False
    weights: Weights | None = None


@dataclass(frozen=True)
class PowerTwoMeans:
    """The power of a two-sample test at `n1` and `n2`, or the size that reaches `power`.

    The t test uses the noncentral t, both tails if two-sided: pooled if the SDs are equal, and
    with Satterthwaite's df if not. `known_sds` makes it a z test. The size is the smallest whole
    n1 from 2 up that is enough with n2 = ceiling(ratio * n1). Statistics: `N`, `N1`, `N2`, and
    `power`, as achieved at that size. There is no n and no sample.
    """

    difference: float
    sd1: float = 1.0
    sd2: float = 1.0
    alpha: float = 0.05
    power: float | None = 0.8
    n1: int | None = None
    n2: int | None = None
    ratio: float = 1.0
    sides: int = 2
    known_sds: bool = False

"""Descriptions, two-way tables and t tests, each with the figures that usually go beside it.

Weights are whole-number frequencies: every figure is as if the row were repeated. A figure whose
formula divides by zero is null. A row for a value of a variable is named `3.x`, as by "%.15g".
"""

from dataclasses import dataclass
from typing import Literal

from bridge.spec.descriptive import Crosstab
from bridge.spec.parts import Var, Weights

Figure = Literal[
    "mean", "se_mean", "median", "mode", "sd", "variance", "skewness", "se_skewness",
    "kurtosis", "se_kurtosis", "range", "min", "max", "sum",
]  # fmt: skip


@dataclass(frozen=True)
class Description:
    """Each variable on its own non-missing rows. n and the sample are all the frame's rows.

    The table `statistics` has a row for each of `variables` (there is no such table if there are
    none). Its columns are `n` (non-missing), `missing`, each of `figures`, and `p25`, `p2.5`, ...
    (as by "%.15g") for each of `percentiles`. If n is 0, all but the first two are null.

    With s the SD on n - 1, and Mk the sum of (x - mean)^k:
      se_mean = s / sqrt(n);  mode is the smallest of the most frequent values;  range = max - min
      skewness = n M3 / ((n - 1)(n - 2) s^3), null if n < 3 or s = 0
      se_skewness = sqrt(6 n (n - 1) / ((n - 2)(n + 1)(n + 3))), null if n < 3
      kurtosis = (n (n + 1) M4 - 3 (n - 1) M2^2) / ((n - 1)(n - 2)(n - 3) s^4),
        null if n < 4 or s = 0
      se_kurtosis = sqrt(4 (n^2 - 1) se_skewness^2 / ((n - 3)(n + 5))), null if n < 4
    The median and the percentiles interpolate at position (n + 1) p: R's quantile type 6.

    Each of `counted` has a table named `frequencies x`. It has a row for each value in increasing
    order, then `valid`, `missing` and `total`. The columns are `count`, `percent` (of the total),
    `valid_percent` (null in the last two rows) and `cumulative` (of the valid percentages; null in
    the last three rows).

    The statistic `n_complete` counts the rows that have all of `variables` and `counted`.
    """

    variables: tuple[Var, ...]
    figures: tuple[Figure, ...] = ()
    percentiles: tuple[float, ...] = ()  # from 0 to 100
    counted: tuple[Var, ...] = ()
    weights: Weights | None = None


@dataclass(frozen=True)
class Association:
    """The whole result of the two-way `table` (whose own `tests` are empty), and more tables.

    None of these is added if the table has one row or one column.

    `chi_square` adds the table `tests`, with the columns `chi2`, `df` and `p`, and the rows:
      pearson      the sum of (O - E)^2 / E
      continuity   2 x 2 only: the sum of max(|O - E| - 0.5, 0)^2 / E
      likelihood   2 times the sum of O log(O / E)
      linear       only if `scores`: (n - 1) r^2 on 1 df, r the correlation of the two variables
    It also adds the statistics `min_expected` and `cells_below_5` (how many have E < 5), and for
    a 2 x 2 table Fisher's `exact_p` and `one_sided_p` (the smaller tail).

    `phi` adds the statistics `cramers_v` = sqrt(pearson / (n (min(rows, columns) - 1))) and
    `phi` = sqrt(pearson / n), which in a 2 x 2 table takes the sign of ad - bc.

    `risk` adds, for a 2 x 2 table with the rows (a, b) and (c, d), the table `risk`. Its columns
    are `estimate`, `conf_low` and `conf_high`, the limits being estimate * exp(-+ z sqrt(v)) with
    z the normal quantile for 95%. A row is all null if its estimate is 0 or infinite:
      odds_ratio   ad / (bc);                  v = 1/a + 1/b + 1/c + 1/d
      first        (a/(a+b)) / (c/(c+d));      v = b/(a(a+b)) + d/(c(c+d))
      second       (b/(a+b)) / (d/(c+d));      v = a/(b(a+b)) + c/(d(c+d))

    Each of `residuals` adds a table of that name, with the rows and columns of `counts` less the
    totals: "residual" is O - E, "standardized residual" divides that by sqrt(E), and "adjusted
    residual" by sqrt(E (1 - row total / n) (1 - column total / n)).
    """

    table: Crosstab
    chi_square: bool = False
    scores: bool = True
    phi: bool = False
    risk: bool = False
    residuals: tuple[Literal["residual", "standardized residual", "adjusted residual"], ...] = ()


@dataclass(frozen=True)
class MeanComparison:
    """One term, `diff`, with its t test and limits, on the rows that have all the variables.

    The table `groups` has the columns `n`, `mean`, `sd` and `std_error`.

    With neither `other` nor `by`, diff is the mean of `variable` less `value`. `groups` has one
    row, named after the variable.

    With `other`, diff is the mean of `variable` less `other`, paired. `groups` has a row named
    after each, and then `diff` for the differences. The statistics `correlation` and
    `correlation_p` are Pearson's r and its two-sided t test on n - 2 df (p is 0 if r is 1 or -1,
    and null if n < 3).

    With `by`, which holds 1 and 2, diff is the mean of group 1 less that of group 2, with the
    pooled variance. `groups` has the rows `1.g` and `2.g`. The table `tests` has the columns `t`,
    `df`, `p`, `diff`, `std_error`, `conf_low` and `conf_high`, and the rows `pooled` and `unequal`
    (Satterthwaite's df; only its `diff` is not null if a group has one row). The statistics
    `levene_F` and `levene_p` are the one-way analysis of variance, on 1 and n - 2 df, of the
    absolute deviations from the group means. They are null if its within-group sum of squares is
    under 1e-20 of the sum of the squared deviations.
    """

    variable: Var
    other: Var | None = None
    by: Var | None = None
    value: float = 0.0
    weights: Weights | None = None
    level: float = 95.0

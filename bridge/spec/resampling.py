"""Summaries of many fits. Each engine is given a frame of its own estimates, a row a fit.

Each term is a coefficient named by `names`. The covariance matrix is diagonal. There is no n and
no sample.
"""

from dataclasses import dataclass

from bridge.spec.parts import Var


@dataclass(frozen=True)
class RubinPooling:
    """Rubin's rules over m >= 2 imputed data sets. Term i has the i-th column of each tuple.

    With W the mean squared standard error and B the variance of the estimates, the estimate is
    their mean and its variance is T = W + (1 + 1/m) B. Let g = (1 + 1/m) B / T. The t test and
    limits have df = (m - 1) / g^2, or are normal if g < 1e-6. If the mean d of the term's
    `complete_dfs` is not missing, df is instead Barnard and Rubin's:
    1 / df = g^2 / (m - 1) + (d + 3) / (d (d + 1) (1 - g)).

    The table `imputation` has a row a term, and the columns `m` and `r2_missing`, which is g.
    """

    names: tuple[str, ...]
    estimates: tuple[Var, ...]
    std_errors: tuple[Var, ...]
    complete_dfs: tuple[Var, ...]
    level: float = 95.0


@dataclass(frozen=True)
class BootstrapSummary:
    """The first row holds the estimates from the data; each later row, those from a resample.

    A resample that could not be fitted is missing, and each term uses the B resamples that it has.
    The standard error is their SD. The z test uses it. The limits are percentiles of the resamples
    (R's type 2, allowing 1e-9 for rounding in B times the share). The table `bootstrap` has a row
    a term, and the column `resamples`, which is B.
    """

    names: tuple[str, ...]
    estimates: tuple[Var, ...]
    level: float = 95.0

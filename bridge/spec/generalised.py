"""Generalised linear and ordinal models with tests of fit and of effects, and GEE.

Each holds a `model`. The terms, covariance and log likelihood are that model's, except as stated.
The statistics and tables are only those listed here. Weights are frequencies. k counts the
coefficients that are not omitted or empty, the constant included. A *test* `t` is the statistics
`t_chi2`, `t_df` and `t_p`; p is null on 0 degrees of freedom or fewer.

The table `wald` has a row for every term, under its name, and the columns `chi2` = (b / se)^2,
`df` = 1 and `p`. With `ratios`, it also has `ratio`, `ratio_low` and `ratio_high`: the
exponentials of b and of its limits (null above exp(700)). A row is all null unless its term is
estimated. `/scale` and `/alpha` have no row.

With `effect_tests`, the table `effects` holds Type III Wald tests: columns `chi2`, `df` and `p`;
a row `_cons`, then one for each Term, named by its variables (`f`, `x`, `f#x`). Each tests that
the Term's coefficients are zero once every factor is recoded to sum to zero (R's contr.sum; no
variable is centred), under the covariance reported. The predictor then has a constant and every
margin of its Terms, and each factor has two levels or more. The whole table is null if any
coefficient is not estimated, and a row is null if its covariance matrix is singular.

A *pattern* is a distinct combination of the values of the variables `patterns`, which include
all those of the predictor. With n_ij the count of outcome j in pattern i, n_i their total and
e_ij = n_i * (fitted probability), the *pattern constant* is the sum over i of
log(n_i!) - sum_j log(n_ij!). The *pattern deviance* is 2 sum n_ij log(n_ij / e_ij), and the
*pattern Pearson statistic* is sum (n_ij - e_ij)^2 / e_ij over all cells (0 where e_ij is 0).
"""

from dataclasses import dataclass
from typing import Literal

from bridge.spec.parts import Var
from bridge.spec.regression import Glm, Ordinal


@dataclass(frozen=True)
class OrdinalFit:
    """The covariance is the inverse *expected* information. There is no sandwich or offset.

    Table: `wald`, without ratios, cutpoints included. With l and l0 the log likelihoods of the
    model and of the cutpoints alone, and c the pattern constant (0 under `kernel`), the
    statistics are `minus2_loglik` = -2 (l + c), `minus2_loglik_null` = -2 (l0 + c),
    `cox_snell_r2` = 1 - exp(-2 (l - l0) / N), `nagelkerke_r2` = that / (1 - exp(2 l0 / N)),
    `mcfadden_r2` = 1 - l / l0, and the test `model`: 2 (l - l0) on k. With J outcomes, the tests
    `pearson` and `deviance` are the pattern statistics on (patterns - 1) (J - 1) - k.

    `parallel` (only for J > 2) adds the test `parallel`: the likelihood ratio, on k (J - 2), of
    the general model in which each cutpoint has its own coefficients, and that model's
    `minus2_loglik_general`. That figure, chi2 and p are null unless the general model has a
    finite maximum at which every row's probability of every outcome is above 1e-8.
    """

    model: Ordinal
    patterns: tuple[Var, ...] = ()
    kernel: bool = False
    parallel: bool = False


@dataclass(frozen=True)
class GlmFit:
    """A Glm whose scale or negative binomial dispersion may be estimated by maximum likelihood.

    `ml_scale` (gaussian or gamma; `model.scale` is then 1) estimates the scale s: deviance / N,
    or for the gamma 1 / v, where log v - digamma(v) = deviance / (2 N). The model-based
    covariance is s times the inverse information. A last term `/scale` has the variance
    2 s^2 / N, or for the gamma s^4 / (N (trigamma(v) - s)), and no covariance with the rest,
    with or without a sandwich.

    A negative binomial `model` with `alpha=None` (log link, scale 1) is fitted as the Count Spec
    is, sandwich included. Its `/lnalpha` becomes a last term `/alpha`, by the delta method; on
    the boundary its estimate is 0, and the figures below are the Poisson model's. `/scale` and
    `/alpha` have the role "variance", no test, and limits formed on the log scale.

    The log likelihood l keeps its constants. A gaussian or gamma one is taken at the scale used
    (the gamma's shape is 1 / scale), but is null, with the four criteria and the test's chi2 and
    p, if that scale is "pearson" or "deviance". The other families' take no account of the scale.

    Statistics: `scale_parameter`, `deviance`, `pearson` (both unscaled), `df_resid` = N - k (less 1
    more if there is an `/alpha`, even on the boundary), and with d = k + 1 if there is a `/scale`
    or `/alpha`, else k: `aic` = -2 l + 2 d, `finite_aic` = -2 l + 2 d N / (N - d - 1) (null unless
    N > d + 1), `bic` = -2 l + d log N and `consistent_aic` = bic + d. Only with a constant, the
    test `model` is 2 (l - l0) on k - 1, divided by the scale unless the family is gaussian or
    gamma. l0 is that of the constant and the offset, with its own maximum-likelihood scale or alpha
    if the model has one.

    `by_pattern` (a 0/1 outcome and a fixed scale) makes `deviance` and `pearson` the pattern
    statistics, and `df_resid` = patterns - k. It adds the statistic `pattern_loglik` = l + the
    pattern constant, which replaces l in the four criteria. `patterns` then includes any offset;
    otherwise its variables only remove the rows where they are missing.

    Tables: `wald`, and `effects` if asked.
    """

    model: Glm
    ml_scale: bool = False
    patterns: tuple[Var, ...] = ()
    by_pattern: bool = False
    effect_tests: bool = True
    ratios: bool = False


@dataclass(frozen=True)
class Gee:
    """Generalised estimating equations. `model` has no weights and no sandwich of its own.

    `occasion` is a whole number from 1, distinct within a `subject`. With r the Pearson
    residuals (y - mu) / sqrt(V(mu)) (for a binomial count, on its own mean and variance) and
    q = k if `adjusted`, else 0, let phi = sum r^2 / (N - q). A correlation is

        (sum of r_s r_t over its pairs of rows within a subject) / ((number of pairs - q) phi).

    exchangeable: one correlation, from all pairs. ar1: a, from the pairs whose occasions differ
    by 1; occasions s and t have a^|s - t|. unstructured: one for each pair of occasions. The
    coefficients and correlations are iterated from the independence fit to their joint fixed
    point. It is an error if a divisor is not positive, if a subject's working matrix is not
    positive definite, or if the independence fit has an infinite coefficient.

    With W a subject's working covariance at scale 1, D = d mu / d b and B = inv(sum D' inv(W) D),
    the `robust` covariance is B (sum u u') B, u = D' inv(W) (y - mu), with no factor. Otherwise it
    is B times the scale: `model.scale` if that is a number, and phi if it is "pearson".

    There is no log likelihood. Statistics: `scale_parameter`, `n_subjects`, `fewest_rows` and
    `most_rows` (of a subject). Tables: `wald`; `effects` if asked; and unless the structure is
    independent, `working_correlation`, with the one column `rho`: a row `alpha`, or for
    unstructured a row for each pair s < t of occasions in the sample, named like `1,3`.
    """

    model: Glm
    subject: Var
    occasion: Var
    structure: Literal["independent", "exchangeable", "ar1", "unstructured"] = "independent"
    adjusted: bool = True
    robust: bool = True
    also_complete: tuple[Var, ...] = ()  # these only remove the rows where they are missing
    effect_tests: bool = True
    ratios: bool = False

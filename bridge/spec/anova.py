"""Linear models with their analysis of variance. `bridge.spec.effects` defines the words used.

The sample is the rows with no missing value in any variable of the whole Spec. Weights, where a
held model has them, are frequency weights, and there is no sandwich.

The *columns of an analysis of variance* are `ss`, `df`, `ms` = ss / df, `F` = ms / error ms, `p`
and `partial_eta2` = ss / (ss + error ss). An error row has the first three only, and a total the
first two; the rest are null.

The *columns of a description* are `mean`, `sd` (divisor n - 1; null if n is 1) and `n`.
"""

from dataclasses import dataclass
from typing import Literal

from bridge.spec.effects import Coding, Contrast, Means
from bridge.spec.multilevel import LinearMixed
from bridge.spec.parts import Predictor, Var
from bridge.spec.regression import Linear


@dataclass(frozen=True)
class Anova:
    """The terms, covariance and log likelihood of `model`. Of its statistics, `r2` and
    `r2_adjusted` only. Every df of an estimate, and df2 of a test, is the residual df.

    Table `anova`: the columns of an analysis of variance. Rows: `(model)` (the model's `mss`, on
    k - 1 df, or k without a constant), each effect, `(error)`, `(total)` (uncentred, on N df),
    and with a constant `(corrected total)`. An effect's sum of squares is, by `sums`:
    III: that of its Type III hypothesis; II: the fall in rss when it joins all the other effects
    that do not contain it; I: the fall when it joins those before it, the constant being first.
    Under I and II its df is the rise in rank.

    `cells` are factors, which need not be in the model. Only combinations with rows count.
    `describe` adds the table `descriptives`: the columns of a description of the outcome, with
    a row for each combination (`1.f#2.g`; none if `cells` is empty), and `(total)`.
    `levene` adds the table `levene`, with one row `mean` and the columns of a test: the one-way
    analysis of variance, between the combinations, of the model's absolute residuals.
    """

    model: Linear
    sums: Literal["I", "II", "III"] = "III"
    means: tuple[Means, ...] = ()
    contrasts: tuple[Contrast, ...] = ()
    cells: tuple[Var, ...] = ()
    describe: bool = False
    levene: bool = False


@dataclass(frozen=True)
class BlockRegression:
    """A regression on plain continuous terms, of which the first `earlier` were entered before.

    The terms, covariance and log likelihood of `model`. Statistics: its `r2`, `r2_adjusted` and
    `rmse`; `r` = sqrt(r2); and against the model of the earlier terms (and the constant, if any),
    `r2_change`, `F_change`, `F_change_df1` (the rise in rank), `F_change_df2` and `F_change_p`.
    F and p are null if the rank does not rise. `durbin_watson` adds the statistic of that name:
    the sum of squared differences of successive residuals, in the data's order, over rss.

    Table `anova`: the columns of an analysis of variance without `partial_eta2`, and the rows
    `(model)`, `(error)` and `(total)`, which is their sum.

    Table `standardised`: a row for each estimated term but the constant. Let S(a, b) be the
    weighted sum of products, centred only if the model has a constant. Columns: `beta` =
    b sqrt(S(x, x) / S(y, y)); `zero_order` = S(x, y) / sqrt(S(x, x) S(y, y)); `partial` =
    t / sqrt(t^2 + df); `part` = t sqrt((1 - r2) / df); `tolerance` = 1 - R^2 of x on the other
    estimated terms; `vif` = 1 / tolerance.

    `describe` adds the table `descriptives`: the columns of a description, with a row for the
    outcome and for each term's variable.
    """

    model: Linear
    earlier: int = 0
    describe: bool = False
    durbin_watson: bool = False


@dataclass(frozen=True)
class MixedAnova:
    """The terms, covariance and log likelihood of `model`, which has Satterthwaite's df from the
    observed information. None of its statistics or tables is kept. `levels` may be empty.

    Statistics, with D = -2 loglik: `deviance` = D, `aic` = D + 2d, `aicc` = D + 2dn / (n - d - 1)
    (null unless n > d + 1), `caic` = D + d (log n + 1) and `bic` = D + d log n. d counts the
    variance terms, those on the boundary too, and n = N - k under REML. Under ML, d also counts
    the k estimated coefficients, and n = N.

    Table `tests`: the columns of a test, for the Type III hypothesis of each effect.

    Every estimate has its own Satterthwaite df. A test of q > 1 rows L has Fai and Cornelius's:
    with P the eigenvectors of L C L' and v the df of each row of P'L, E is the sum of v / (v - 2)
    over v > 2 + 1e-6, and df2 = 2E / (E - q); df2 and p are null unless E > q.

    `variance_tests` adds the table `variances`, with columns `estimate`, `std_error`, `z` (their
    ratio) and `p` (two-sided), and a row for each variance term whose status is "estimated". For
    an exchangeable block or exchangeable residuals it also has, if both terms are estimated, the
    variance minus the covariance, named as the variance with `offset` for `var`: `offset(e)`.
    """

    model: LinearMixed
    means: tuple[Means, ...] = ()
    variance_tests: bool = False


@dataclass(frozen=True)
class Within:
    """A within-subject factor. The i-th is named `<i>`, and its levels are 1, ..., `levels`."""

    levels: int
    coding: Coding


@dataclass(frozen=True)
class RepeatedMeasures:
    """The multivariate regression Y = X B of `outcomes` on the between-subject `predictor`.

    A row is a subject. The outcomes run over the cells of `within`, the last factor fastest. The
    result has N and tables, and no terms, statistics or log likelihood. v = N - rank(X), and S is
    the residuals' matrix of sums of products. All hypotheses are Type III.

    A *within effect* is a non-empty set of the factors: `<1>`, `<2>`, `<1>#<2>`. Its matrix M
    (outcomes by d) is the Kronecker product of each factor's contrasts if it is in the set, and
    else of its averaging column: 1 / sqrt(levels) under polynomial coding, otherwise 1 / levels.
    Q is an orthonormal basis of M's columns, and E = Q'SQ. Crossed with a between effect of q df
    it is named `<1>#f`, or just `<1>` for the constant; H is that hypothesis's matrix for Y Q.

    `between`: the columns of an analysis of variance of Y M for the empty set. Rows: each between
    effect, and `(error)`.

    `sphericity`: a row for each within effect. Columns: `w` = det(E) / (tr(E) / d)^d; `chi2` =
    -r v log(w), with r = 1 - (2d^2 + d + 2) / (6dv); `df` = d (d + 1) / 2 - 1; `p` = P(df) +
    o (P(df + 4) - P(df)), at most 1, with P chi-squared's upper tail and o = (d + 2)(d - 1)(d - 2)
    (2d^3 + 6d^2 + 3d + 2) / (288 (d v r)^2); `greenhouse_geisser` = g = tr(E)^2 / (d tr(E E));
    `huynh_feldt` = min(1, (N d g - 2) / (d (v - d g))), and 1 if v <= d g + 1e-9; `lower_bound` =
    1 / d. If d = 1, w and the epsilons are 1, chi2 and df 0, and p null. If v < d, w is 0, and chi2
    and p are null.

    `within`: the columns of an analysis of variance, with ss = tr(H) on e q d df against tr(E) on
    e v d. Each crossed effect, and each `error(<1>)`, has four rows: `<1>#f: sphericity` (e = 1),
    `<1>#f: greenhouse_geisser`, `<1>#f: huynh_feldt` and `<1>#f: lower_bound`.

    `within contrasts`: the columns of an analysis of variance of each column of Y M (not Q), with
    rows `<1>#f: 2` and `error(<1>): 2` for contrast j = 2; for two factors, `<1>#<2>#f: 2,1`.
    F, p and `partial_eta2` are null if the error ss is under 1e-24 of the sum of all Y^2.

    `multivariate`: the column `value` and the columns of a test. Each crossed effect has the rows
    `<1>#f: pillai`, `<1>#f: wilks`, `<1>#f: hotelling` and `<1>#f: roy` (the largest eigenvalue of
    inv(E) H), with the F approximations of R's summary.manova. All null if v < d or q = 0.

    `means`: a mean or difference is l'B m, where m averages with equal weights over the within
    factors that are not listed. Its variance is l' inv(X'X) l m'Sm / v, on v df. `equality` for a
    between factor is the F test of Y m, on v df. For a within factor it is Hotelling's: with W the
    Wald statistic of its c = k - 1 differences, F = W (v - c + 1) / (v c) on c and v - c + 1 df
    (null if v < c).

    `parameters` adds the table `parameters`: the columns of an estimate, with a row `y: 1.f` for
    each outcome and estimated coefficient. `describe` adds `descriptives`, as in `Anova` for each
    outcome, with rows `y: 1.f#2.g` and `y: (total)`.
    """

    outcomes: tuple[Var, ...]
    within: tuple[Within, ...]
    predictor: Predictor
    means: tuple[Means, ...] = ()
    cells: tuple[Var, ...] = ()
    describe: bool = False
    parameters: bool = False
    level: float = 95.0

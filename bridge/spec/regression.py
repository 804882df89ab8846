"""Single-level regression models. `sandwich=None` asks for the model-based covariance.

A *likelihood summary* is `loglik_null` and `pseudo_r2` (1 - loglik / loglik_null), with
`lr_chi2`, `lr_df` and `lr_p` against the null model, or the Wald test under a sandwich. The null
model drops the main predictor's terms and keeps everything else, offsets included. A model with
neither constant nor cutpoints has the Wald test alone.
"""

from dataclasses import dataclass
from typing import Literal

from bridge.spec.parts import Predictor, Sandwich, Term, Var, Weights

Link = Literal["identity", "log", "logit", "probit", "cloglog", "inverse", "logc"]


@dataclass(frozen=True)
class Glm:
    """A generalised linear model. The link "logc" is log(1 - mu).

    A binomial outcome counts successes out of `trials`; with `trials=None` any nonzero outcome
    is one success. The negative binomial has variance mu + alpha * mu^2 with `alpha` fixed.

    The model-based covariance is `scale` times the inverse `information`. "pearson" and
    "deviance" divide that statistic by N - k. A sandwich uses the same information as its bread.
    The log likelihood keeps its constants; it takes the Gaussian variance as deviance / (sum of
    weights) and the gamma's shape as 1. Poisson outcomes need not be whole numbers.

    The "deviance" summary is the Wald test with `deviance`, `pearson`, `df_resid`,
    `scale_parameter`, `aic` = (2k - 2 loglik) / N and `bic` = deviance - (N - k) log N.

    `drop_perfect` removes rows that one column predicts perfectly, until none is left: the rows
    of any cell (reference cells too), the rows at either value of a two-valued column, or the
    nonzero rows of a column of one sign, if they all have the same outcome. Levels and bases are
    fixed before that. Columns left all zero are *omitted*. `n_dropped` counts the rows.
    """

    outcome: Var
    predictor: Predictor
    family: Literal["gaussian", "binomial", "poisson", "gamma", "nbinomial"]
    link: Link
    trials: Var | int | None = None
    alpha: float | None = None
    information: Literal["observed", "expected"] = "observed"
    scale: Literal["pearson", "deviance"] | float = 1.0
    drop_perfect: bool = False
    summary: Literal["deviance", "likelihood"] = "deviance"
    weights: Weights | None = None
    sandwich: Sandwich | None = None
    level: float = 95.0


@dataclass(frozen=True)
class Linear:
    """Least squares, with t tests on `df_resid` = N - k, or G - 1 when clustered.

    Sampling weights are rescaled to mean 1 here. Statistics: `F`, `F_df1`, `F_df2`, `F_p` (the
    Wald test over its degrees of freedom), `df_resid`, `mss`, `rss`, `r2`, `r2_adjusted` and
    `rmse` = sqrt(rss / (N - k)); sums of squares are uncentred without a constant. The log
    likelihood is -N/2 (1 + log(2 pi rss / N)).

    With `omit="smaller"`, the terms that are one continuous variable swap places among
    themselves, largest variance first (ties keep their order), before collinear columns are
    sought. The result keeps the order given.
    """

    outcome: Var
    predictor: Predictor
    omit: Literal["later", "smaller"] = "later"
    weights: Weights | None = None
    sandwich: Sandwich | None = None
    level: float = 95.0


@dataclass(frozen=True)
class TwoStage:
    """Two-stage least squares. The result lists the endogenous terms first.

    The regressors are `endogenous` + the predictor's terms, coded as one predictor; the
    instruments are the predictor's terms + `instruments`, coded as another. Weights are treated
    as in `Linear`. The residual variance is rss / N, with z tests and the Wald test. Under
    `small` it is rss / (N - k), with the t tests, `df_resid` and F test of `Linear`. Both give
    `rss`, `r2` and `rmse`. There is no log likelihood.
    """

    outcome: Var
    predictor: Predictor
    endogenous: tuple[Term, ...]
    instruments: tuple[Term, ...]
    small: bool = False
    weights: Weights | None = None
    sandwich: Sandwich | None = None
    level: float = 95.0


@dataclass(frozen=True)
class Ordinal:
    """Pr(y <= j) = F(cut_j - xb), with terms `/cut1`, `/cut2`, ... after the coefficients.

    Observed information and a likelihood summary. F(x) is 1 - exp(-exp(x)) for "cloglog", and
    exp(-exp(-x)) for "loglog".
    """

    outcome: Var
    predictor: Predictor
    link: Literal["logit", "probit", "cloglog", "loglog"]
    weights: Weights | None = None
    sandwich: Sandwich | None = None
    level: float = 95.0


@dataclass(frozen=True)
class Count:
    """A log-linear count model with estimated dispersion, excess zeros, or both.

    `inflation` predicts the probability of an excess zero; its terms are named `inflate:x` and
    follow the main ones. The negative binomial has variance mu + alpha * mu^2, a last term
    `/lnalpha`, and the statistic `alpha`. If the likelihood is largest at alpha = 0, `/lnalpha`
    is on the boundary with a null estimate, and the rest is the Poisson fit.

    The maximum is the highest one, which under inflation may lie at infinity.

    The covariance comes from the joint observed information. The likelihood summary has no
    `pseudo_r2` under inflation. Without inflation or a sandwich, `alpha_chi2` and `alpha_p`
    (halved; 1 on the boundary) are the likelihood-ratio test against the Poisson model.
    """

    outcome: Var
    predictor: Predictor
    family: Literal["poisson", "nbinomial"]
    inflation: Predictor | None = None
    inflation_link: Literal["logit", "probit"] = "logit"
    weights: Weights | None = None
    sandwich: Sandwich | None = None
    level: float = 95.0

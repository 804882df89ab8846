"""Multilevel models.

A level's *path* joins the group variables from the top: `school`, `school>class`. Groups are
nested by construction: equal inner ids in different outer groups are different groups.

Variance terms follow the coefficients, level by level and block by block, variances first:
`var(x[path])`, `var(_cons[path])`, then `cov(x,_cons[path])` for the pairs (1,2), (1,3), ...,
(2,3), ... A variance shared by a block is `var(x _cons[path])`, and a shared covariance is
`cov(x,_cons[path])`, each naming all of the block's effects. Their covariance matrix follows by
the delta method. They have limits but no test. Limits use the normal quantile: on the log scale
for variances and SDs, the atanh scale for correlations, and as they are for covariances.

A variance whose maximum is at zero is reported as 0 on the *boundary*, with no standard error,
as are its covariances (its correlations are null); the rest is computed with it held there.
A singular block with positive variances is held singular: its terms keep their delta-method
standard errors, except that a correlation of 1 or -1 is on the boundary.

Statistics: the Wald test, and with random effects `n_groups` (top level) and the table `groups`
(a row a path; columns `groups`, `min`, `mean`, `max`). With variance parameters beyond the
single-level model's and no sandwich, `lr_chi2`, `lr_df` and `lr_p` compare the two, fitted by
the same method. If the one extra parameter is a variance, p is halved, and is 1 on the boundary.

A sandwich's units are the top-level groups, or a cluster variable in which they nest.
"""

from dataclasses import dataclass
from typing import Literal

from bridge.spec.parts import Predictor, Sandwich, Var

Quadrature = Literal["mean-variance", "mode-curvature held", "mode-curvature", "fixed"]


@dataclass(frozen=True)
class Block:
    """Random effects that are independent of all other blocks: slopes, then the constant."""

    slopes: tuple[Var, ...] = ()
    constant: bool = True
    covariance: Literal["independent", "exchangeable", "identity", "unstructured"] = "independent"

    @property
    def effects(self) -> tuple[str, ...]:
        return self.slopes + (("_cons",) if self.constant else ())


@dataclass(frozen=True)
class Level:
    """A grouping. With no blocks it only says which rows share a residual structure."""

    group: Var
    blocks: tuple[Block, ...] = (Block(),)


@dataclass(frozen=True)
class Residuals:
    """The covariance of the residuals within the innermost groups. Its terms come last.

    independent:  `var(Residual)`; with `by`, one a level: `0:var(e)`, `1:var(e)`
    exchangeable: `var(e)`, `cov(e)`
    ar1:          `rho`, `var(e)`; correlation rho^|s - t| at whole-number times; atanh limits
    exponential:  `rho`, `var(e)`; the same at any times, 0 < rho < 1; logit limits
    unstructured: `var(e1)`, `var(e2)`, ..., `cov(e1,e2)`, ..., named by the values of `time`

    Times may not repeat within a group. An exponential `rho` that runs to 0 is on the boundary.
    """

    structure: Literal["independent", "exchangeable", "ar1", "exponential", "unstructured"] = (
        "independent"
    )
    time: Var | None = None
    by: Var | None = None


@dataclass(frozen=True)
class LinearMixed:
    """A linear mixed model, levels outermost first.

    The coefficients' covariance is inv(X'V^-1 X). The variance parameters' is the inverse
    observed Hessian of the likelihood with the coefficients profiled out. The two blocks are
    uncorrelated, and together they are the bread of the sandwich (ML only), whose meat is the
    full cross-product of the units' scores. The restricted log likelihood is
    -1/2 [(N - k) log 2 pi + log|V| + log|X'V^-1 X| + r'V^-1 r].

    `spread="sd"` reports `sd(...)` and `corr(...)` for every `var(...)` and `cov(...)`.

    `df_method` (REML only) gives the coefficients t tests, from the *expected* information of
    the variance parameters that are off the boundary. Kenward-Roger also inflates the
    coefficients' covariance, leaving out the term in second derivatives of V, which is zero for
    linear structures. The Wald test is then replaced by `F`, `F_df1`, `F_df2` and `F_p` (by Fai
    and Cornelius's rule for Satterthwaite), beside `df_min`, `df_avg` and `df_max`.

    `df_information="observed"` is for Satterthwaite's method, and allows ML as well. A contrast l
    has df = 2 (l'C l)^2 / (g'A g), where C = inv(X'V^-1 X), g is the gradient of l'C l in the
    variance parameters that are off the boundary, and A is their covariance as above.
    """

    outcome: Var
    predictor: Predictor
    levels: tuple[Level, ...]
    residuals: Residuals = Residuals()
    method: Literal["ml", "reml"] = "ml"
    df_method: Literal["satterthwaite", "kenward-roger"] | None = None
    spread: Literal["variance", "sd"] = "variance"
    sandwich: Sandwich | None = None
    level: float = 95.0
    df_information: Literal["expected", "observed"] = "expected"


@dataclass(frozen=True)
class GeneralisedMixed:
    """A generalised linear mixed model with up to two levels, outermost first.

    `trials` is as in `Glm`. An ordinal model is Pr(y <= j) = F(cut_j - xb - zu), where F is
    1 - exp(-exp(.)) for cloglog. `/cut1`, ... or `/lnalpha` (variance mu + alpha * mu^2) come
    between the coefficients and the variances; a Gaussian model ends with `var(e.OUTCOME)`.
    `/lnalpha` meets its boundary as in `Count`. The log likelihood keeps all constants. The
    covariance is the inverse of the full observed Hessian, which is also the sandwich's bread.
    Under `spread="sd"` the random effects' terms are as in `LinearMixed`.

    Write u = L v, with L the lower Cholesky factor of a level's covariance and v standard
    normal. Each dimension of v gets `points` Gauss-Hermite nodes a. An outer group's nodes are
    v1 = m1 + C1 a, and an inner group's are v2 = m2 + B (v1 - m1) + C2 a.

    fixed: m = 0, B = 0 and C = I.

    mean-variance: m, B and the lower triangular C reproduce the posterior means and covariance
    of (v1, v2), as computed by this same rule: a fixed point. The estimates make the score zero
    *with the nodes in v held fixed*, and the Hessian and scores are taken at those fixed nodes.
    A binary or ordinal model has no fit by this rule if an SD exceeds 4 sqrt(points).

    mode-curvature held: the same, but m, B and C reproduce the joint mode of a top-level
    group's effects and the inverse of the *observed* curvature there.

    mode-curvature: the same mode and curvature, but on the scale of u each level's nodes are
    mode + inv(R) a, with R the upper Cholesky factor of the curvature (the inner group's own
    given the outer effect; for the outer effect, the Schur complement). The nodes move with the
    parameters: the estimates maximise the resulting function, whose own derivatives give the
    Hessian and the scores. One point is Laplace's approximation.

    Blocks here are independent, identity or unstructured.
    """

    outcome: Var
    predictor: Predictor
    levels: tuple[Level, ...]
    family: Literal["gaussian", "binomial", "ordinal", "poisson", "nbinomial"]
    link: Literal["identity", "log", "logit", "probit", "cloglog"]
    trials: Var | int | None = None
    quadrature: Quadrature = "mean-variance"
    points: int = 7
    spread: Literal["variance", "sd"] = "variance"
    sandwich: Sandwich | None = None
    level: float = 95.0

"""Cox and logistic models whose effects are contrast-coded and entered in blocks.

One Spec is the model after one block. Its `model` has a predictor with no terms, and no
sandwich; the columns come from `effects`. The terms, covariance, log likelihood and statuses
(omitted, infinite) are those of `model` fitted with these columns as continuous variables, so a
column of zeros is *omitted*, never *empty*. The statistics are only those listed here. Weights
are frequencies. The *null* model has no effects, and the *previous* model has the `earlier` ones.

A *test* `t` is the statistics `t_chi2`, `t_df` and `t_p`; p is null on 0 degrees of freedom.
Both Specs give `minus2_loglik`, `minus2_loglik_null` and three tests:

* `model`: the likelihood ratio against the null model, on the number of columns not omitted.
* `block`: the likelihood ratio against the previous model, on the difference in that number.
* `score`: U' inv(I) U for all columns not omitted, with U and I at the null model's fit.

The table `wald` has the columns `chi2`, `df`, `p`, `ratio`, `ratio_low` and `ratio_high`. It has
a row for every term, under the term's name: (b / se)^2, 1, its p, and the exponentials of b and
of its limits (null if above exp(700)); all null unless the term is estimated. An effect with two
or more columns also has a row, named by its variables (`f`, `f#x`), just before its terms: the
Wald test of its columns that are not omitted, on their number, with null ratios. That row is all
null if every column is omitted, or one is infinite.
"""

from dataclasses import dataclass
from typing import Literal

from bridge.spec.parts import Var
from bridge.spec.regression import Glm
from bridge.spec.survival import Cox

Scheme = Literal[
    "indicator", "deviation", "simple", "difference", "helmert", "repeated", "polynomial"
]


@dataclass(frozen=True)
class Coding:
    """L - 1 columns, j = 1, 2, ..., for the L >= 2 values in the sample, in increasing order.

    `reference` is a position among those values, from 1. Only the first three schemes use it,
    and their column j belongs to the j-th of the other values.

    indicator: 1 at that value, else 0. deviation: the same, but -1 at the reference.
    simple: the indicator less 1 / L. polynomial: orthonormal over 1..L, as R's contr.poly.
    The rest sum to zero over the values, and make coefficient j a contrast between values:
    difference, j + 1 less the mean of 1..j; helmert, j less the mean of j + 1..L; repeated,
    j less j + 1.
    """

    variable: Var
    scheme: Scheme
    reference: int = 1


@dataclass(frozen=True)
class Effects:
    """Each entered effect is a product of variables; one without a Coding is continuous.

    Its columns are all the products of its variables' columns, the last variable's fastest,
    whatever else is in the model. They are named `x`, `2.f`, `2.f#1.g`, `2.f#c.x` and `c.x#c.z`,
    where the number is the column's j, not a value.
    """

    entered: tuple[tuple[Var, ...], ...]
    codings: tuple[Coding, ...] = ()
    earlier: int = 0  # how many of `entered`, from the first, came in earlier blocks
    also_complete: tuple[Var, ...] = ()  # these only remove the rows where they are missing


@dataclass(frozen=True)
class CoxBlock:
    """Ties are Breslow's. There is no entry time, and a row with time 0 is at risk at time 0.

    More statistics: `failures`, `censored`, and `censored_early`, the censored rows that end
    before their stratum's first failure (all of a stratum that has none). Those rows stay in the
    sample and in N, and are not counted in `censored`.
    """

    model: Cox
    effects: Effects


@dataclass(frozen=True)
class LogisticBlock:
    """`model` is a logit model of a 0/1 outcome with a constant, and drops no rows.

    More statistics: `cox_snell_r2` = 1 - exp(-model_chi2 / N), and `nagelkerke_r2`, which is that
    over 1 - exp(-minus2_loglik_null / N).

    The table `classification` has the rows `observed_0`, `observed_1` and `overall`, and the
    columns `predicted_0`, `predicted_1` (counts) and `percent_correct`. A row is predicted 1 if
    its fitted probability is at least `cut` - 1e-7.
    """

    model: Glm
    effects: Effects
    cut: float = 0.5

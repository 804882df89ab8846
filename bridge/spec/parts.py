"""The parts that models share: predictors, weights and the variance estimator.

Rules for every model (N rows, k estimated coefficients, G clusters):

* The sample is the rows with no missing value in any variable that the Spec names, a
  positive weight and a positive exposure.
* Limits are at `level` percent. Tests are z tests unless the model says otherwise.
* `wald_chi2`, `wald_df` and `wald_p` test that every estimated coefficient of the main
  predictor, bar the constant, is zero. The statistic and p are null if there is no such
  coefficient, if one is infinite, or if their covariance matrix is singular.
* A coefficient is *infinite* if the log likelihood has levelled off while Newton steps go on
  moving it (separation, or a level with no events). The other terms take their limiting values.
"""

from dataclasses import dataclass
from typing import Literal


class Var(str):
    """The name of a column. Engines receive every column as floats, NaN for missing."""

    __slots__ = ()


@dataclass(frozen=True)
class Continuous:
    variable: Var


@dataclass(frozen=True)
class Categorical:
    """Indicators for the whole-number levels found in the sample, in increasing order.

    `base` is the reference level: a value, a rule ("frequent" takes the lowest on a tie), or
    None for no reference. With `only`, the part is the single indicator of that level.
    """

    variable: Var
    base: int | Literal["first", "last", "frequent"] | None = "first"
    only: int | None = None


@dataclass(frozen=True)
class Term:
    """A product of parts. Its columns run over the cells, the last part's level fastest.

    A cell is a reference cell, and has no column, if for some *margin* of the term all the
    factors that the margin lacks are at their base. A margin is another term of the predictor
    with the same continuous parts and a proper subset of the factors. The empty term is always
    one, for a term without continuous parts.

    Columns are named `x`, `2.f`, `2.f#1.g`, `2.f#c.x` and `c.x#c.x`, parts in the order given.
    """

    parts: tuple[Continuous | Categorical, ...]


@dataclass(frozen=True)
class Predictor:
    """A linear predictor. The constant is named `_cons` and is listed last.

    A cell with no rows is *empty*. A column that is a linear combination of the constant and
    the columns before it is *omitted*. Both stay in the result, with null figures. Ordinal and
    Cox models set `constant` False, and have one implicitly for the purpose of omitting.
    """

    terms: tuple[Term, ...] = ()
    constant: bool = True
    offset: Var | None = None
    exposure: Var | None = None  # its log is an offset


@dataclass(frozen=True)
class Weights:
    """Each weight multiplies its row's log likelihood.

    frequency: the row stands for w rows, so N is the sum of the weights and an unclustered
    sandwich's meat uses w. analytic: rescaled to mean 1; the meat uses w squared.
    sampling: used as given; the meat uses w squared.
    """

    variable: Var
    kind: Literal["frequency", "analytic", "sampling"]


@dataclass(frozen=True)
class Sandwich:
    """factor * B M B, with B the model-based covariance and M the scores' cross-product.

    Scores are summed within `cluster`, or else within the model's independent units: rows, or
    top-level groups. G counts those sums (N, for rows). The statistic `n_clusters` gives G
    whenever the sums are not rows.

    A standard error under 1e-5 of the model-based one is zero, and its term has no test.
    """

    cluster: Var | None = None
    factor: Literal["g/(g-1)", "(n-1)/(n-k) * g/(g-1)", "none"] = "g/(g-1)"

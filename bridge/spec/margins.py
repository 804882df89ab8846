"""Predictions from a fitted model, and their averages. No term of the model may be infinite.

The request's frame holds the current values of `variables`. Model columns are rebuilt with the
fit's own levels; a level that the fit never saw has all its indicators zero. Tests are as in
`postestimation`.
"""

from dataclasses import dataclass
from typing import Literal

from bridge.spec.parts import Var, Weights
from bridge.spec.postestimation import FitRef


@dataclass(frozen=True)
class Prediction:
    """What is predicted for a row.

    linear: the main predictor. mean: the expected outcome (times the trials of a binomial, and
    times the probability of no excess zero), or exp(linear) for a hazard model. probability: that
    of one success, or for an ordinal model that of the category whose value is `outcome`.

    Random effects are "zero"; "predicted" (BLUPs or posterior means, missing for a group that
    the fit never saw); or "integrated" out, by the 61-point Gauss-Hermite rule over the row's
    total random part, in which case the variance terms enter the delta method too.
    """

    kind: Literal["linear", "mean", "probability"] = "mean"
    outcome: float | None = None
    offset: bool = True  # False leaves out the main predictor's offset and exposure
    random_effects: Literal["zero", "predicted", "integrated"] = "zero"


@dataclass(frozen=True)
class Predict:
    """`predictions` has a row for each row of the frame, named by its number, and columns 1, 2...

    "value" gives a column for each prediction. "residual" is the outcome less the prediction,
    and "std_error" is that of the fixed linear predictor. "effects" gives each predicted random
    effect, outermost level first. A row with a missing input has a missing result. n counts the
    first column's values; there is no sample.
    """

    model: FitRef
    variables: tuple[Var, ...]
    predictions: tuple[Prediction, ...]
    quantity: Literal["value", "residual", "std_error", "effects"] = "value"


@dataclass(frozen=True)
class MarginFactor:
    """A factor that is set to each of the fit's levels in turn, and how they are compared.

    levels: not at all; named `2.f`. reference: each other level less `base`, `r2vs1.f`.
    adjacent: each less the next, `a1vs2.f`. reverse adjacent: each less the one before,
    `ar2vs1.f`. grand mean: each less the plain mean of all, `g1vsmn.f`.
    """

    variable: Var
    operator: Literal["levels", "reference", "adjacent", "reverse adjacent", "grand mean"] = (
        "levels"
    )
    base: int | None = None


@dataclass(frozen=True)
class Setting:
    """`value` None is the variable's mean, or a factor's shares of its levels."""

    variable: Var
    value: float | None


@dataclass(frozen=True)
class Derivative:
    """A continuous variable's slope, named `x`; or each level less `base`, named `2.f`."""

    variable: Var
    base: int | None = None


@dataclass(frozen=True)
class Margins:
    """Weighted averages of predictions over the frame, by the delta method with covariates fixed.

    Variables that no term or setting fixes are "observed"; at their "means" (weighted, within the
    `over` group; the offset too); or at "zero" (the offset too). With `balanced`, factors instead
    take equal shares of their levels. A column is always the product of its parts' values, so a
    factor's shares stand in for its indicators. A derivative is taken where its variable stands.

    A coefficient is given for each derivative, term, prediction, scenario of `at`, `over` group
    and row of the term, in that order, the last varying fastest. Its *cell* joins with # the parts
    `k._predict` and `k._at` (each only if there are several), the `over` values (`4.g`) and the
    term's "levels" factors. Its name is the cell; or with compared factors their names joined by #,
    then @ and the cell if there is one. A derivative's name goes in front with a colon, or stands
    alone. An empty name is `_cons`. No terms means one term with no factors.

    A coefficient is *omitted* if it is not estimable: if the same average of the rows of the main
    model matrix, omitted and empty columns included, is not in the row space of the fit's own
    (with its constant, explicit or not).

    If any factor is compared, the table `tests` has the columns of a WaldTest (`chi2`, `df`, `p`,
    or `F`, `F_df1`, `F_df2`, `F_p`). For each derivative and such term there is a row for each
    cell if it has several, `f@1.g`, and then one for all its coefficients, `f` or `f#h`, with the
    derivative and a colon in front. A test of an omitted coefficient is null. The result has the
    n and sample of the frame's complete rows, and no log likelihood.
    """

    model: FitRef
    variables: tuple[Var, ...]
    predictions: tuple[Prediction, ...]
    terms: tuple[tuple[MarginFactor, ...], ...] = ()
    derivatives: tuple[Derivative, ...] = ()
    at: tuple[tuple[Setting, ...], ...] = ()
    over: tuple[Var, ...] = ()
    covariates: Literal["observed", "means", "zero"] = "observed"
    balanced: bool = False
    weights: Weights | None = None
    small: bool = False
    level: float = 95.0

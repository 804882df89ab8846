"""Checks that the data can support a model at all, made before either engine sees it."""

import math

import numpy as np
import pandas as pd

from bridge.spec.errors import FitError
from bridge.spec.multilevel import GeneralisedMixed, LinearMixed
from bridge.spec.parts import Categorical, Predictor, Sandwich, Term, Weights
from bridge.spec.regression import Count, Glm, Ordinal
from bridge.spec.request import find
from bridge.spec.survival import FollowUp

MOST_COLUMNS = 2_000
MOST_CATEGORIES = 200
MOST_NODES = 200_000  # quadrature nodes for one row
MOST_ROW_NODES = 400_000_000
MOST_OCCASIONS = 40  # of an unstructured residual covariance
LARGEST_RESIDUAL_BLOCK = 2_000


class NothingToFit(FitError):
    """No rows, or an outcome that does not vary."""


def usable_rows(spec: object, frame: pd.DataFrame) -> pd.DataFrame:
    usable = ~np.isnan(frame.to_numpy(dtype=float)).any(axis=1)
    for weights in find(Weights, spec):
        values = frame.loc[usable, weights.variable]
        if (values < 0).any():
            raise FitError("some weights are negative.")
        if weights.kind == "frequency" and (values % 1 != 0).any():
            raise FitError("frequency weights must be whole numbers.")
        usable &= frame[weights.variable].to_numpy() > 0
    for predictor in find(Predictor, spec):
        if predictor.exposure and (frame.loc[usable, predictor.exposure] <= 0).any():
            raise FitError(f"the exposure {predictor.exposure} must be greater than zero.")
    if not usable.any():
        blank = [name for name in frame if frame[name].isna().all()] if len(frame) else []
        why = f": {blank[0]} is missing in every row" if blank else ""
        raise NothingToFit(f"there are no observations to use{why}.")
    return frame if usable.all() else frame[usable]


def factor_levels(spec: object, sample: pd.DataFrame) -> dict[str, tuple[int, ...]]:
    levels = {}
    for name in dict.fromkeys(factor.variable for factor in find(Categorical, spec)):
        values = np.sort(sample[name].unique())
        if values[0] < 0 or (values % 1 != 0).any():
            raise FitError(
                f"{name} is used as a factor, so it may hold only whole numbers from 0 up.",
                hint=f"If it is continuous, write c.{name} inside interactions.",
            )
        levels[str(name)] = tuple(int(value) for value in values)
    columns = sum(
        math.prod(
            len(levels[part.variable]) for part in find(Categorical, term) if part.only is None
        )
        for term in find(Term, spec)
    )
    if columns > MOST_COLUMNS:
        raise FitError(f"the model has {columns:,} columns; the limit is {MOST_COLUMNS:,}.")
    return levels


def validate(spec: object, sample: pd.DataFrame) -> None:
    if isinstance(spec, Glm | GeneralisedMixed | Count | Ordinal):
        _check_outcome(spec, sample)
    if isinstance(spec, LinearMixed | GeneralisedMixed):
        _check_groups(spec, sample)
    if isinstance(spec, LinearMixed):
        _check_residuals(spec, sample)
    for sandwich in find(Sandwich, spec):
        if sandwich.cluster and sample[sandwich.cluster].nunique() < 2:
            raise FitError(
                f"a cluster variance needs two clusters, and {sandwich.cluster} has one."
            )
    if hasattr(spec, "predictor"):
        for follow_up in find(FollowUp, spec):
            if not sample[follow_up.event].any():
                raise NothingToFit("there are no failures among the observations.")


def _check_outcome(spec: Glm | GeneralisedMixed | Count | Ordinal, sample: pd.DataFrame) -> None:
    name, y = spec.outcome, sample[spec.outcome]
    family = "ordinal" if isinstance(spec, Ordinal) else spec.family
    varies = y.nunique() > 1
    if family == "binomial":
        trials = getattr(spec, "trials", None)
        size = sample[trials] if isinstance(trials, str) else pd.Series(trials or 1, y.index)
        successes = (y != 0) if trials is None else y
        if (size <= 0).any() or (size % 1 != 0).any():
            raise FitError("the numbers of trials must be whole numbers from 1 up.")
        if ((successes < 0) | (successes > size)).any():
            raise FitError(f"{name} must lie between 0 and the number of trials ({trials}).")
        if not successes.any() or (successes == size).all():
            raise NothingToFit(
                f"the outcome {name} does not vary.", hint="Zero is a failure; all else a success."
            )
    elif family in ("poisson", "nbinomial"):
        if (y < 0).any():
            raise FitError(f"{name} is a count, and has negative values.")
        varies = y.any()
    elif family == "gamma" and (y <= 0).any():
        raise FitError(f"{name} must be greater than zero in a gamma model.")
    elif family == "ordinal" and y.nunique() > MOST_CATEGORIES:
        raise FitError(f"{name} has {y.nunique():,} categories; the limit is {MOST_CATEGORIES}.")
    if not varies and family != "binomial":
        raise NothingToFit(f"the outcome {name} does not vary.")
    if isinstance(spec, Count) and spec.inflation and y.all():
        raise FitError(f"{name} has no zeros to inflate.")


def _check_groups(spec: LinearMixed | GeneralisedMixed, sample: pd.DataFrame) -> None:
    path: list[str] = []
    effects_above: set[str] = set()
    count_above = 0
    for level in spec.levels:
        path.append(level.group)
        count = sample.groupby(path).ngroups
        effects = {effect for block in level.blocks for effect in block.effects}
        if count == 1 and effects:
            raise FitError(f"{level.group} has one group, so it has no variance to estimate.")
        if count == count_above and effects & effects_above:
            raise FitError(
                f"{level.group} makes the same groups as {path[-2]}, so their variances cannot be "
                "told apart.",
                hint="List the levels from the outermost to the innermost.",
            )
        gaussian = isinstance(spec, LinearMixed) or spec.family == "gaussian"
        if count == len(sample) and gaussian and "_cons" in effects:
            raise FitError(
                f"every {level.group} has one row, so its variance cannot be told apart from the "
                "residual variance."
            )
        for slope in effects - {"_cons"}:
            if not sample[slope].any():
                raise FitError(f"the random slope {slope} is zero in every row.")
        effects_above, count_above = effects, count
    if spec.levels and spec.sandwich and (cluster := spec.sandwich.cluster):
        top = spec.levels[0].group
        if (sample[cluster].groupby(sample[top].to_numpy()).nunique() > 1).any():
            raise FitError(f"the groups of {top} are not nested within the clusters of {cluster}.")
    if isinstance(spec, GeneralisedMixed):
        dimensions = sum(len(block.effects) for level in spec.levels for block in level.blocks)
        most = min(MOST_NODES, MOST_ROW_NODES // len(sample))
        if spec.points**dimensions > most:
            raise FitError(
                f"{spec.points} points in {dimensions} dimensions make more than {most:,} "
                "quadrature nodes, the limit for this many rows.",
                hint="Use fewer points, or Laplace's approximation.",
            )


def _check_residuals(spec: LinearMixed, sample: pd.DataFrame) -> None:
    residuals = spec.residuals
    if not sample[spec.outcome].nunique() > 1:
        raise NothingToFit(f"the outcome {spec.outcome} does not vary.")
    if residuals.structure == "independent":
        return
    path = [str(level.group) for level in spec.levels]
    largest = sample.groupby(path).size().max()
    if not 1 < largest <= LARGEST_RESIDUAL_BLOCK:
        raise FitError(
            f"correlated residuals need groups of 2 to {LARGEST_RESIDUAL_BLOCK:,} rows, and the "
            f"largest {path[-1]} has {largest:,}."
        )
    has_intercept = any(block.constant for block in spec.levels[-1].blocks)
    if has_intercept and residuals.structure in ("unstructured", "exchangeable"):
        raise FitError(
            f"{residuals.structure} residuals already contain a random intercept for {path[-1]}, "
            "so the two cannot be told apart.",
            hint=f"Write: || {path[-1]}:, noconstant",
        )
    if (time := residuals.time) is None:
        return
    if sample.duplicated([*path, time]).any():
        raise FitError(f"{time} has repeated values within a {path[-1]}.")
    if residuals.structure != "exponential" and (sample[time] % 1 != 0).any():
        raise FitError(f"{time} must hold whole numbers for {residuals.structure} residuals.")
    if residuals.structure == "unstructured" and sample[time].nunique() > MOST_OCCASIONS:
        raise FitError(f"{time} has more than {MOST_OCCASIONS} values, the limit.")

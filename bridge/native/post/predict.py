"""Predictions for single rows."""

import numpy as np
import pandas as pd

from bridge.native.arrays import Array
from bridge.native.fit import Fit
from bridge.native.groups import table_of
from bridge.native.post.combinations import Inference
from bridge.native.post.response import Covariates, Response
from bridge.native.random_effects import MultilevelDetails, RandomLevel, effect_columns
from bridge.spec.margins import Predict, Prediction
from bridge.spec.result import Result


def _effects(fit: Fit, frame: pd.DataFrame) -> list[tuple[RandomLevel, Array]]:
    """Each row's predicted effects at each level; missing for a group that the fit never saw."""
    details: MultilevelDetails | None = fit.details
    if details is None:
        return []
    found = []
    for level, effects in zip(
        [level for level in details.levels if level.size], details.effects(), strict=True
    ):
        seen = pd.MultiIndex.from_frame(fit.sample.data[level.groups].iloc[level.sum.first_rows])
        at = seen.get_indexer(pd.MultiIndex.from_frame(frame[level.groups]))
        found.append((level, np.where(at[:, None] >= 0, effects[at], np.nan)))
    return found


def _column(spec: Predict, prediction: Prediction, fit: Fit, frame: pd.DataFrame) -> Array:
    details = fit.details if isinstance(fit.details, MultilevelDetails) else None
    estimates = Inference.of(fit).estimates
    if details and prediction.random_effects == "integrated":
        estimates = details.estimates(False)
    response = Response(fit, estimates, prediction)
    rows = Covariates.observed(fit, frame, prediction.offset)
    indices = response.indices(rows)
    if spec.quantity == "std_error":
        return np.linalg.norm(indices["eta"].matrix @ estimates.root[indices["eta"].at], axis=1)
    values = response.evaluate(indices)
    if prediction.random_effects == "predicted":
        for level, effects in _effects(fit, frame):
            values["eta"] = values["eta"] + (effect_columns(frame, level.effects) * effects).sum(
                axis=1
            )
    predicted = response(values, rows)
    return (
        frame[fit.spec.outcome].to_numpy() - predicted if spec.quantity == "residual" else predicted
    )


def predict(spec: Predict, frame: pd.DataFrame, fit: Fit) -> Result:
    if spec.quantity == "effects":
        columns = [column for _, effects in _effects(fit, frame) for column in effects.T]
    else:
        complete = np.where(frame.notna().all(axis=1), 1, np.nan)
        columns = [
            _column(spec, prediction, fit, frame) * complete for prediction in spec.predictions
        ]
    table = table_of(
        {str(at): column for at, column in enumerate(columns, 1)}, [str(row) for row in frame.index]
    )
    return Result(int(np.isfinite(table.values[:, 0]).sum()), predictions=table)

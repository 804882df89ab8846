"""The rows that a model uses, fixed once, with their weights."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bridge.native.arrays import Array
from bridge.spec.parts import Weights
from bridge.spec.validation import usable_rows


@dataclass(frozen=True)
class Sample:
    data: pd.DataFrame
    weights: Array
    frequency: bool  # each row stands for `weights` rows

    @classmethod
    def of(cls, spec: object, frame: pd.DataFrame, *, rescale: bool = False) -> "Sample":
        """`rescale` brings sampling weights to mean 1, as analytic ones always are."""
        data = usable_rows(spec, frame)
        declared: Weights | None = getattr(spec, "weights", None)
        if declared is None:
            return cls(data, np.ones(len(data)), False)
        weights = data[declared.variable].to_numpy()
        if declared.kind == "analytic" or (rescale and declared.kind == "sampling"):
            weights = weights / weights.mean()
        return cls(data, weights, declared.kind == "frequency")

    @property
    def n(self) -> int:
        return round(self.weights.sum()) if self.frequency else len(self.data)

    @property
    def rows(self) -> Array:
        return np.sort(self.data.index.to_numpy(dtype=np.int64))

    @property
    def relative_weights(self) -> Array:
        """Weights of mean 1, so that an optimiser's thresholds hold whatever their scale."""
        return self.weights / self.weights.mean()

    def __getitem__(self, name: str) -> Array:
        return self.data[name].to_numpy()

    def subset(self, rows: Array) -> "Sample":
        return Sample(self.data.iloc[rows], self.weights[rows], self.frequency)

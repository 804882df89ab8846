"""A model's prediction for a row, as a function of a few indices that are linear in its terms.

Everything here is analytic, so that derivatives can be taken by the complex step.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special

from bridge.native.arrays import Array
from bridge.native.design import Cell, Design
from bridge.native.fit import Estimates, Fit
from bridge.native.random_effects import MultilevelDetails
from bridge.spec.margins import Prediction
from bridge.spec.regression import Count, Linear, Ordinal, TwoStage


def _logistic(x: Array) -> Array:
    side = np.where(x.real > 0, 1, -1)  # keeps the exponential small, and its imaginary part exact
    small = np.exp(-side * x)
    return np.where(side > 0, 1, small) / (1 + small)


INVERSE_LINKS: dict[str, Callable[[Array], Array]] = {
    "identity": lambda x: x,
    "log": np.exp,
    "logit": _logistic,
    "probit": special.ndtr,
    "cloglog": lambda x: -np.expm1(-np.exp(np.where(x.real > 30, 30, x))),
    "inverse": lambda x: 1 / x,
    "logc": lambda x: -np.expm1(x),
}
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(61)


@dataclass(frozen=True)
class Covariates:
    """Rows to predict for. A factor in `shares` has those in place of its indicators."""

    count: int
    values: Mapping[str, Array | complex]
    offsets: tuple[Array | float, ...]  # one for each design
    shares: Mapping[str, Mapping[int, float]] = field(default_factory=dict)

    @classmethod
    def observed(cls, fit: Fit, data: pd.DataFrame, with_offset: bool = True) -> "Covariates":
        offsets = [
            design.offset(data) if at or with_offset else 0.0
            for at, design in enumerate(fit.designs)
        ]
        return cls(len(data), {name: data[name].to_numpy() for name in data}, tuple(offsets))

    def column(self, cell: Cell) -> Array:
        column: Array = np.ones(self.count)
        for name, level in cell.levels:
            column = column * (
                self.shares[name].get(level, 0)
                if name in self.shares
                else self.values[name] == level
            )
        for name in cell.continuous:
            column = column * self.values[name]
        return column

    def matrix(self, design: Design) -> Array:
        """With a column for every cell, omitted and empty ones too."""
        return np.array([self.column(cell) for cell in design.cells]).reshape(-1, self.count).T


@dataclass(frozen=True)
class Index:
    """`matrix @ estimates[at] + offset`."""

    matrix: Array
    at: list[int]
    offset: Array | float = 0.0


class Response:
    def __init__(self, fit: Fit, estimates: Estimates, prediction: Prediction) -> None:
        self.fit, self.estimates, self.prediction = fit, estimates, prediction
        spec = fit.spec
        self.link = (
            "identity" if isinstance(spec, Linear | TwoStage) else getattr(spec, "link", None)
        )
        self.link = self.link or ("identity" if hasattr(spec, "residuals") else "log")
        self.ordinal = isinstance(spec, Ordinal) or getattr(spec, "family", None) == "ordinal"
        self.levels = []
        if prediction.random_effects == "integrated" and isinstance(fit.details, MultilevelDetails):
            self.levels = [
                level for level in fit.details.levels if level.covariance(fit.details.theta).any()
            ]

    def indices(self, rows: Covariates) -> dict[str, Index]:
        def of_design(at: int) -> Index:
            design = self.fit.designs[at]
            positions = self.estimates.positions([cell.name for cell in design.cells])
            return Index(rows.matrix(design), positions, rows.offsets[at])

        indices = {"eta": of_design(0)}
        if self.prediction.kind == "linear":
            return indices
        if isinstance(self.fit.spec, Count) and self.fit.spec.inflation:
            indices["inflation"] = of_design(1)
        if self.ordinal:
            categories = np.unique(self.fit.sample[self.fit.spec.outcome])
            below = int(np.searchsorted(categories, self.prediction.outcome or 0))
            for name, cut in (("lower", below), ("upper", below + 1)):
                if 0 < cut < len(categories):
                    indices[name] = Index(
                        np.ones((rows.count, 1)), self.estimates.positions([f"/cut{cut}"])
                    )
        if self.levels:
            indices["variance"] = self._random_variance(rows)
        return indices

    def _random_variance(self, rows: Covariates) -> Index:
        """z' G z, which is linear in the reported variances and covariances."""
        columns = {}
        for level in self.levels:
            for block, spread in zip(level.blocks, level.spreads(), strict=True):
                z = [
                    np.ones(rows.count) * (1 if name == "_cons" else rows.values[name])
                    for name in block.effects
                ]
                for label, i in spread.variances:
                    columns[f"var({label})"] = (
                        sum(e * e for e in z) if block.covariance == "identity" else z[i] ** 2
                    )
                for label, i, j in spread.covariances:
                    columns[f"cov({label})"] = 2 * z[i] * z[j]
        return Index(
            np.column_stack(list(columns.values())), self.estimates.positions(list(columns))
        )

    def evaluate(self, indices: Mapping[str, Index]) -> dict[str, Array]:
        return {
            name: index.matrix @ self.estimates.values[index.at] + index.offset
            for name, index in indices.items()
        }

    def __call__(self, values: Mapping[str, Array], rows: Covariates) -> Array:
        if self.prediction.kind == "linear":
            return values["eta"]
        if "variance" in values:
            sd = np.sqrt(values["variance"] + 1e-300)
            shifted = (self._conditional(values["eta"] + sd * node, values) for node in _NODES)
            mean = (
                sum(weight * each for weight, each in zip(_WEIGHTS, shifted, strict=True))
                / _WEIGHTS.sum()
            )
        else:
            mean = self._conditional(values["eta"], values)
        trials = getattr(self.fit.spec, "trials", None) if self.prediction.kind == "mean" else None
        return mean * (rows.values[trials] if isinstance(trials, str) else trials or 1)

    def _conditional(self, eta: Array, values: Mapping[str, Array]) -> Array:
        inverse = INVERSE_LINKS[self.link or "log"]
        if self.ordinal:
            upper = inverse(values["upper"] - eta) if "upper" in values else 1
            return np.asarray(upper - (inverse(values["lower"] - eta) if "lower" in values else 0))
        if "inflation" in values:
            return inverse(eta) * INVERSE_LINKS[self.fit.spec.inflation_link](-values["inflation"])
        return inverse(eta)

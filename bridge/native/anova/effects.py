"""Estimable functions of a predictor: Type III hypotheses, and the vectors of marginal means.

Vectors run over every cell of every term, so they do not depend on the reference levels.
"""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bridge.native.arrays import Array
from bridge.native.design import CONSTANT, Cell, Design
from bridge.spec.parts import Categorical, Continuous, Predictor, Term

ROUNDING = 1e-7  # what is left of a zero, among numbers of about 1


@dataclass(frozen=True)
class _Effect:
    factors: frozenset[str]
    continuous: Counter[str]
    cells: list[Cell]

    @classmethod
    def of(cls, term: Term, data: pd.DataFrame) -> "_Effect":
        parts = tuple(
            Categorical(part.variable, None) if isinstance(part, Categorical) else part
            for part in term.parts
        )
        return cls(
            frozenset(part.variable for part in parts if isinstance(part, Categorical)),
            Counter(part.variable for part in parts if isinstance(part, Continuous)),
            Design(Predictor((replace(term, parts=parts),), constant=False), data).cells,
        )


class Effects:
    """The effects of a settled design, the constant first. An implicit constant is not allowed."""

    def __init__(self, design: Design, data: pd.DataFrame) -> None:
        self.levels = design.levels
        self._effects: dict[str, _Effect] = {}
        if design.predictor.constant:
            self._effects[CONSTANT] = _Effect(frozenset(), Counter(), [Cell(CONSTANT)])
        for term in design.predictor.terms:
            self._effects["#".join(part.variable for part in term.parts)] = _Effect.of(term, data)
        self.names = list(self._effects)
        self.cells = [cell for effect in self._effects.values() for cell in effect.cells]
        self._owners = np.array([name for name in self.names for _ in self._effects[name].cells])
        position = {cell.name: at for at, cell in enumerate(self.cells)}
        self.estimated = [position[cell.name] for cell in design.estimated]

        full = design.matrix(data, self.cells)
        self._sizes = np.sqrt((full**2).mean(axis=0))
        self._sizes[self._sizes == 0] = 1
        self.aliases = self._aliases(design, full)

    def _aliases(self, design: Design, full: Array) -> Array:
        """Each cell's column is the estimated columns times a column of this matrix."""
        x, aliases = full[:, self.estimated], np.zeros((len(self.estimated), len(self.cells)))
        for _ in range(3):  # refinement restores the digits that an uncentred covariate costs
            aliases += design.transform @ (design.basis.T @ (full - x @ aliases)) / len(full)
        aliases[np.abs(aliases) * self._sizes[self.estimated, None] < ROUNDING * self._sizes] = 0
        # Cells that are redundant by design are exact sums and differences of others.
        exact = np.abs(full - x @ aliases.round()).max(axis=0) < 1e-13 * self._sizes
        return np.where(exact, aliases.round(), aliases)

    def columns(self, names: list[str]) -> Array:
        """Which cells belong to these effects."""
        return np.isin(self._owners, names)

    def containing(self, name: str) -> list[str]:
        inner = self._effects[name]
        return [
            other
            for other, outer in self._effects.items()
            if outer.continuous == inner.continuous and outer.factors > inner.factors
        ]

    def _confined_to(self, names: list[str]) -> Array:
        """Orthonormal rows that span the estimable vectors which are zero in all other effects."""
        inside = self.columns(names)
        outside = self.aliases[:, ~inside]
        outside = outside / np.maximum(np.linalg.norm(outside, axis=0), 1e-300)
        directions, spreads, _ = np.linalg.svd(outside)
        rows = directions[:, (spreads > ROUNDING).sum() :].T @ (self.aliases * inside)
        return np.asarray(np.linalg.qr(rows.T)[0].T)

    def type_three(self, name: str) -> Array:
        """The hypothesis, as rows over the estimated coefficients. It may have no rows."""
        above = self.containing(name)
        wide, narrow = self._confined_to([name, *above]), self._confined_to(above)
        left = wide - wide @ narrow.T @ narrow
        rows = np.linalg.svd(left, full_matrices=False)[2][: len(wide) - len(narrow)]
        # Rounding left in other effects would count, once multiplied by a date's intercept.
        rows = rows * self.columns([name, *above])
        pivots: list[int] = []
        for at in np.flatnonzero(self.columns([name])).tolist():
            if len(pivots) < len(rows):
                spreads = np.linalg.svd(rows[:, [*pivots, at]], compute_uv=False)
                pivots += [at] * bool(spreads[-1] > 1e-11)
        return np.linalg.solve(rows[:, pivots], rows)[:, self.estimated]

    def mean(self, levels: Mapping[str, int], values: Mapping[str, float]) -> Array:
        """The prediction at these levels and values, averaged over all other factors."""
        return np.array([
            math.prod(
                levels[factor] == level if factor in levels else 1 / len(self.levels[factor])
                for factor, level in cell.levels
            )
            * math.prod(values[variable] for variable in cell.continuous)
            for cell in self.cells
        ], dtype=float)  # fmt: skip

    def reduce(self, vectors: Array) -> Array | None:
        """Vectors over the estimated coefficients, or None unless all are estimable."""
        kept = vectors[..., self.estimated]
        gap = np.abs(kept @ self.aliases - vectors) / self._sizes
        return kept if gap.max() <= 1e-6 * np.abs(vectors / self._sizes).max() else None

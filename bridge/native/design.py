"""From a Predictor to a model matrix: reference cells, empty cells and collinear columns."""

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd
from scipy import linalg

from bridge.native.arrays import Array, Summer, triangular_factor
from bridge.spec.parts import Categorical, Continuous, Predictor, Term
from bridge.spec.result import Status

# A column is collinear if less than this share of its length lies outside the earlier columns.
COLLINEAR = 1e-6
CONSTANT = "_cons"


@dataclass(frozen=True)
class Cell:
    """One column: a product of indicators and continuous variables."""

    name: str
    levels: tuple[tuple[str, int], ...] = ()
    continuous: tuple[str, ...] = ()
    status: Status = "estimated"

    def indicator(self, data: Mapping[str, Array] | pd.DataFrame, count: int) -> Array:
        inside = np.ones(count, dtype=bool)
        for variable, level in self.levels:
            inside &= np.asarray(data[variable]) == level
        return inside

    def values(self, data: Mapping[str, Array] | pd.DataFrame, count: int) -> Array:
        factors = [np.asarray(data[variable]) for variable in self.continuous]
        if self.levels or not factors:
            factors.append(self.indicator(data, count) * 1.0)
        return reduce(np.multiply, factors)


def _base(factor: Categorical, sample: pd.DataFrame, levels: list[int]) -> int | None:
    match factor.base:
        case "first":
            return levels[0]
        case "last":
            return levels[-1]
        case "frequent":
            counts = sample[factor.variable].value_counts()
            return int(counts[counts == counts.max()].index.min())
    return factor.base


def _factors(term: Term) -> list[Categorical]:
    return [part for part in term.parts if isinstance(part, Categorical)]


def _continuous(term: Term) -> tuple[str, ...]:
    return tuple(part.variable for part in term.parts if isinstance(part, Continuous))


class Design:
    """The columns of a predictor on a sample. `x` holds those that are estimated.

    `basis` is x in orthogonal units of mean square 1, in which optimisers work: the coefficients
    are `transform @ gamma`. With an implicit constant the basis is centred at `centre`.
    """

    def __init__(self, predictor: Predictor, sample: pd.DataFrame, prefix: str = "") -> None:
        self.predictor, self.prefix = predictor, prefix
        self.levels: dict[str, list[int]] = {}
        self.bases: dict[str, int | None] = {}
        for factor in dict.fromkeys(f for term in predictor.terms for f in _factors(term)):
            levels = [int(level) for level in np.sort(sample[factor.variable].unique())]
            self.levels[factor.variable] = levels
            self.bases[factor.variable] = _base(factor, sample, levels)
        self.reference_cells: list[Cell] = []
        self.cells = [cell for term in predictor.terms for cell in self._cells(term)]
        for at, cell in enumerate(self.cells):
            if cell.levels and not cell.indicator(sample, len(sample)).any():
                self.cells[at] = replace(cell, status="empty")
        if predictor.constant:
            self.cells.append(Cell(prefix + CONSTANT))

    def _cells(self, term: Term) -> list[Cell]:
        factors, continuous = _factors(term), _continuous(term)
        margins = [
            set(_factors(other))
            for other in (*self.predictor.terms, Term(()))
            if Counter(_continuous(other)) == Counter(continuous)
            and set(_factors(other)) < set(factors)
        ]
        choices = [self.levels[f.variable] if f.only is None else [f.only] for f in factors]
        cells: list[Cell] = []
        for chosen in itertools.product(*choices):
            level = dict(zip(factors, chosen, strict=True))
            plain = "{}" if len(term.parts) == 1 else "c.{}"
            name = "#".join(
                f"{level[part]}.{part.variable}"
                if isinstance(part, Categorical)
                else plain.format(part.variable)
                for part in term.parts
            )
            cell = Cell(
                self.prefix + name, tuple((f.variable, level[f]) for f in factors), continuous
            )
            at_base = {f for f in factors if f.only is None and level[f] == self.bases[f.variable]}
            is_reference = any(set(factors) - margin <= at_base for margin in margins)
            (self.reference_cells if is_reference else cells).append(cell)
        return cells

    @property
    def estimated(self) -> list[Cell]:
        return [cell for cell in self.cells if cell.status == "estimated"]

    @property
    def slopes(self) -> list[str]:
        """The names that the model's Wald test covers."""
        return [cell.name for cell in self.estimated if cell.levels or cell.continuous]

    def matrix(self, data: pd.DataFrame, cells: Sequence[Cell] | None = None) -> Array:
        cells = self.estimated if cells is None else cells
        matrix = np.empty((len(data), len(cells)), order="F")
        for at, cell in enumerate(cells):
            matrix[:, at] = cell.values(data, len(data))
        return matrix

    def offset(self, data: pd.DataFrame) -> Array:
        total = np.zeros(len(data))
        if self.predictor.offset:
            total += data[self.predictor.offset].to_numpy()
        if self.predictor.exposure:
            exposure = data[self.predictor.exposure].to_numpy()
            total += np.log(np.where(exposure > 0, exposure, np.nan))
        return total

    def settle(
        self,
        sample: pd.DataFrame,
        *,
        implicit_constant: bool = False,
        strata: Summer | None = None,
        preference: Sequence[int] | None = None,
    ) -> "Design":
        """Omit collinear columns, and build the basis. `preference` orders the cells to keep."""
        explicit, self.implicit_constant = self.predictor.constant, implicit_constant
        candidates = [
            at
            for at in (range(len(self.cells) - explicit) if preference is None else preference)
            if self.cells[at].status == "estimated"
        ]
        centred = self.matrix(sample, [self.cells[at] for at in candidates])
        raw_lengths = np.sqrt(np.einsum("ij,ij->j", centred, centred))
        centre = centred.mean(axis=0) * (explicit or implicit_constant)
        centred -= centre
        if strata is not None and strata.count > 1:
            for column in centred.T:
                means = np.bincount(strata.codes, column) / strata.sizes
                column -= means[strata.codes]
        kept, root = independent_columns(centred, raw_lengths)
        for at in set(range(len(candidates))) - set(kept):
            self.cells[candidates[at]] = replace(self.cells[candidates[at]], status="omitted")

        scaling = (
            linalg.solve_triangular(root, np.eye(len(kept))) * np.sqrt(len(sample))
            if kept
            else root
        )
        padded = np.zeros((len(candidates), len(kept) + explicit))
        padded[kept, : len(kept)] = scaling
        self.basis = centred @ padded
        in_given_order = np.argsort([candidates[at] for at in kept])
        self.transform, self.centre = scaling[in_given_order], centre[kept][in_given_order]
        if explicit:
            self.basis[:, -1] = 1
            self.transform = np.block([
                [self.transform, np.zeros((len(kept), 1))],
                [-self.centre @ self.transform, np.ones(1)],
            ])  # fmt: skip
        return self


def independent_columns(matrix: Array, raw_lengths: Array) -> tuple[list[int], Array]:
    """The columns that earlier ones do not span, and R of their QR decomposition."""
    gram = matrix.T @ matrix
    lengths = np.sqrt(np.diag(gram))
    varies = lengths > 1e-11 * raw_lengths  # else only the rounding of its centring is left
    try:
        root = np.linalg.cholesky(gram).T
        if varies.all() and (np.diag(root) > 1e-3 * lengths).all():
            return list(range(len(gram))), root
    except np.linalg.LinAlgError:
        pass
    # Cross-products square the condition number, so a doubtful case is settled by QR.
    reduced = triangular_factor(matrix)
    kept: list[int] = []
    span = np.zeros((len(reduced), 0))
    for at in np.flatnonzero(varies):
        outside = reduced[:, at]
        for _ in range(2):
            outside = outside - span @ (span.T @ outside)
        if (length := np.linalg.norm(outside)) > COLLINEAR * lengths[at]:
            kept.append(int(at))
            span = np.column_stack([span, outside / length])
    return kept, np.triu(span.T @ reduced[:, kept])

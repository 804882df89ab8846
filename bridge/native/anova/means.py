"""Estimated marginal means, their pairwise comparisons, and contrasts among them."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from bridge.native.anova.effects import Effects
from bridge.native.anova.tables import ESTIMATE, TEST, Row, f_row, table
from bridge.native.arrays import Array
from bridge.native.fit import Fit, quadratic_form
from bridge.native.sample import Sample
from bridge.spec.effects import Coding, Contrast, Means
from bridge.spec.result import Table


@dataclass(frozen=True)
class Inference:
    """Coefficients with covariance `root @ root.T`. Several outcomes' follow one another."""

    values: Array
    root: Array
    df: Callable[[Array], float]  # of the denominator, for these rows
    level: float

    @classmethod
    def of(cls, fit: Fit, df: Callable[[Array], float]) -> "Inference":
        at = fit.estimates.positions([cell.name for cell in fit.designs[0].estimated])
        return cls(fit.estimates.values[at], fit.estimates.root[at], df, fit.spec.level)

    def wald(self, rows: Array) -> float:
        chi2, rank = quadratic_form(rows @ self.values, rows @ self.root, singular=1e-9)
        return chi2 if rank == len(rows) else np.nan

    def test(self, rows: Array) -> Row:
        if not len(rows):
            return np.nan, 0
        return f_row(self.wald(rows) / len(rows), len(rows), self.df(rows))

    def estimate(self, row: Array | None, adjust: str = "none", family: int = 1) -> Row:
        if row is None:
            return ()
        value, error, df = row @ self.values, np.linalg.norm(row @ self.root), self.df(row[None])
        p, alpha = 2 * special.stdtr(df, -abs(value / error)), 1 - self.level / 100
        if adjust == "bonferroni":
            p, alpha = np.minimum(1, family * p), alpha / family
        elif adjust == "sidak":
            p, alpha = -np.expm1(family * np.log1p(-p)), -np.expm1(np.log1p(-alpha) / family)
        reach = -special.stdtrit(df, alpha / 2) * error
        return value, error, df, value / error, p, value - reach, value + reach


def contrast_rows(coding: Coding, count: int) -> Array:
    """(count - 1, count)."""
    unit, reference = np.eye(count), (coding.reference or count) - 1
    steps = range(1, count)
    match coding.kind:
        case "simple":
            return np.delete(unit - unit[reference], reference, axis=0)
        case "deviation":
            return np.delete(unit - 1 / count, reference, axis=0)
        case "difference":
            return np.array([unit[j] - unit[:j].mean(axis=0) for j in steps])
        case "helmert":
            return np.array([unit[j - 1] - unit[j:].mean(axis=0) for j in steps])
        case "repeated":
            return unit[:-1] - unit[1:]
    # Raising the last polynomial by one degree keeps the digits that a table of powers loses.
    scores = np.array(coding.spacing or range(count), dtype=float)
    rows = np.full((1, count), count**-0.5)
    for _ in steps:
        raised = (scores - scores.mean()) * rows[-1]
        for _ in range(2):
            raised -= rows @ raised @ rows
        rows = np.vstack([rows, raised / np.linalg.norm(raised)])
    return rows[1:]


class MarginalMeans:
    """`within` holds the numbers of levels of the within-subject factors, if there are any."""

    def __init__(
        self, effects: Effects, inference: Inference, sample: Sample, within: Sequence[int] = ()
    ) -> None:
        self.effects, self.inference = effects, inference
        self.within = {f"<{number}>": count for number, count in enumerate(within, 1)}
        self.levels = effects.levels | {
            name: list(range(1, count + 1)) for name, count in self.within.items()
        }
        self.centre = {
            name: float(np.average(sample[name], weights=sample.weights))
            for name in {name for cell in effects.cells for name in cell.continuous}
        }

    def _vector(self, levels: dict[str, int], values: dict[str, float]) -> Array:
        """(outcomes, cells)."""
        shares = [
            np.eye(count)[levels[name] - 1] if name in levels else np.full(count, 1 / count)
            for name, count in self.within.items()
        ]
        outcomes = [math.prod(cell) for cell in itertools.product(*shares)]
        return np.outer(outcomes, self.effects.mean(levels, values))

    def _row(self, vector: Array) -> Array | None:
        reduced = self.effects.reduce(vector)
        return None if reduced is None else reduced.ravel()

    def tables(self, requests: Sequence[Means]) -> dict[str, Table]:
        return {
            f"{name} {number}": found
            for number, request in enumerate(requests, 1)
            for name, found in self._tables(request).items()
        }

    def _tables(self, request: Means) -> dict[str, Table]:
        factors = [*request.factors, *(f"<{number}>" for number in request.within)]
        values = self.centre | {held.variable: held.value for held in request.at}
        vectors = {
            cell: self._vector(dict(zip(factors, cell, strict=True)), values)
            for cell in itertools.product(*(self.levels[factor] for factor in factors))
        }
        means = {}
        for cell, vector in vectors.items():
            row = self.inference.estimate(self._row(vector))
            means[_name(factors, cell) or "_cons"] = (*row[:3], *row[5:])
        found = {"means": table(means, ESTIMATE[:3] + ESTIMATE[5:])}
        if request.compare is None:
            return found

        at = request.compare - 1
        families: dict[tuple[int, ...], list[tuple[int, ...]]] = {}
        for cell in vectors:
            families.setdefault(cell[:at] + cell[at + 1 :], []).append(cell)
        pairs, tests = {}, {}
        for rest, cells in families.items():
            size = len(cells) * (len(cells) - 1) // 2
            for a, b in itertools.permutations(cells, 2):
                pairs[f"{_name(factors, a)} - {_name(factors, b)}"] = self.inference.estimate(
                    self._row(vectors[a] - vectors[b]), request.adjust, size
                )
            differences = np.array([vectors[cell] - vectors[cells[-1]] for cell in cells[:-1]])
            name = _name(factors[:at] + factors[at + 1 :], rest) or "all"
            tests[name] = self._equality(differences, factors[at] in self.within)
        return found | {"pairs": table(pairs, ESTIMATE), "equality": table(tests, TEST)}

    def _equality(self, differences: Array, multivariate: bool) -> Row:
        if (reduced := self.effects.reduce(differences)) is None:
            return ()
        count = len(reduced)
        rows = reduced.reshape(count, -1)
        if not multivariate:
            return self.inference.test(rows)
        df = self.inference.df(rows)
        if df < count:
            return ()
        left = df - count + 1
        return f_row(self.inference.wald(rows) * left / (df * count), count, left)

    def contrast(self, request: Contrast) -> Table:
        factor = str(request.variable)
        means = np.array([self._vector({factor: at}, self.centre) for at in self.levels[factor]])
        # Contrasts sum to zero, so this only rids them of rounding in what the means share.
        vectors = np.tensordot(contrast_rows(request.coding, len(means)), means - means[-1], 1)
        rows = (self.inference.estimate(self._row(vector)) for vector in vectors)
        return table({str(number): row for number, row in enumerate(rows, 1)}, ESTIMATE)


def _name(factors: Sequence[str], levels: Sequence[int]) -> str:
    return "#".join(f"{level}.{factor}" for factor, level in zip(factors, levels, strict=True))


def estimability_notes(tables: dict[str, Table]) -> list[str]:
    lacking = any(
        np.isnan(found.values[:, 0]).any()
        for name, found in tables.items()
        if name.startswith(("means ", "pairs ", "contrast "))
    )
    return lacking * [
        "Some means or contrasts are not estimable, as when a cell is empty, and are left blank."
        " Means over just the cells that have cases are not computed."
    ]

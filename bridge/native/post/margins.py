"""Averages of predictions, their contrasts and their slopes."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd

from bridge.native.arrays import COMPLEX_STEP, Array
from bridge.native.fit import Derived, Fit, Parameter, Statistics
from bridge.native.groups import each_group, table_of_rows
from bridge.native.post.combinations import Inference
from bridge.native.post.response import Covariates, Response
from bridge.native.random_effects import MultilevelDetails
from bridge.native.sample import Sample
from bridge.spec.margins import Derivative, MarginFactor, Margins, Setting

Fixed = Mapping[str, float | None]  # None is the mean


class _Averager:
    """One prediction over one group of rows.

    An average is a vector, so that contrasts are linear in all of it: the value, its gradient in
    the estimates, and the mean row of the main model matrix.
    """

    def __init__(self, spec: Margins, response: Response, group: Sample) -> None:
        self.spec, self.response, self.group = spec, response, group
        self.weights = group.weights / group.weights.sum()
        designs = response.fit.designs
        self.factors = {
            name: levels for design in designs for name, levels in design.levels.items()
        }
        self.observed = Covariates.observed(response.fit, group.data, response.prediction.offset)

    def _covariates(self, fixed: Fixed) -> Covariates:
        spec, values = self.spec, dict(self.observed.values)
        shares: dict[str, dict[int, float]] = {}
        for name in spec.variables:
            column, levels = self.group[name], self.factors.get(name, [])
            if (value := fixed.get(name)) is not None:
                values[name] = value
            elif name not in fixed and spec.balanced and levels:
                shares[name], values[name] = (
                    dict.fromkeys(levels, 1 / len(levels)),
                    float(np.mean(levels)),
                )
            elif name in fixed or spec.covariates == "means":
                values[name] = float(self.weights @ column)
                shares[name] = {level: float(self.weights @ (column == level)) for level in levels}
            elif spec.covariates == "zero":
                values[name] = 0.0
        offsets = self.observed.offsets
        if spec.covariates != "observed":
            offsets = tuple(
                float(np.sum(self.weights * offset)) * (spec.covariates == "means")
                for offset in offsets
            )
        return Covariates(self.observed.count, values, offsets, shares)

    def _partials(self, values: Mapping[str, Array], rows: Covariates) -> dict[str, Array]:
        step = 1j * COMPLEX_STEP
        return {
            name: self.response({**values, name: value + step}, rows).imag / COMPLEX_STEP
            for name, value in values.items()
        }

    def level(self, fixed: Fixed) -> Array:
        rows = self._covariates(fixed)
        indices = self.response.indices(rows)
        values = self.response.evaluate(indices)
        gradient = np.zeros(len(self.response.estimates.parameters))
        for name, partial in self._partials(values, rows).items():
            gradient[indices[name].at] += (self.weights * partial) @ indices[name].matrix
        return np.concatenate(
            [
                [self.weights @ self.response(values, rows)],
                gradient,
                self.weights @ indices["eta"].matrix,
            ]
        )

    def slope(self, fixed: Fixed, variable: str) -> Array:
        rows = self._covariates(fixed)
        indices = self.response.indices(rows)
        values = self.response.evaluate(indices)
        nudged = self.response.indices(
            replace(
                rows, values={**rows.values, variable: rows.values[variable] + 1j * COMPLEX_STEP}
            )
        )
        changes = {name: index.matrix.imag / COMPLEX_STEP for name, index in nudged.items()}
        speeds = {
            name: change @ self.response.estimates.values[indices[name].at]
            for name, change in changes.items()
        }
        partials = self._partials(values, rows)

        # How each partial derivative changes with the variable, by a central difference along
        # the indices' own path, short enough on each row for the curvature not to show.
        sizes = {
            name: np.abs(value) if name == "variance" or self.response.link == "inverse" else 1
            for name, value in values.items()
        }
        reach = 1e-5 / (
            sum(np.abs(speeds[name]) / (sizes[name] + 1e-300) for name in values) + 1e-100
        )
        ahead, behind = (
            self._partials(
                {name: values[name] + side * reach * speeds[name] for name in values}, rows
            )
            for side in (1, -1)
        )
        gradient = np.zeros(len(self.response.estimates.parameters))
        for name, index in indices.items():
            bend = (ahead[name] - behind[name]) / (2 * reach)
            gradient[index.at] += (self.weights * partials[name]) @ changes[name] + (
                self.weights * bend
            ) @ index.matrix
        value = sum(self.weights @ (partials[name] * speeds[name]) for name in values)
        return np.concatenate([[value], gradient, self.weights @ changes["eta"]])


def _comparisons(factor: MarginFactor, levels: list[int]) -> tuple[list[str], Array]:
    """The names of a factor's rows, and their weights on its levels."""
    unit = dict(zip(levels, np.eye(len(levels)), strict=True))
    pairs: dict[str, list[tuple[str, int, int | None]]] = {
        "reference": [("r", level, factor.base) for level in levels if level != factor.base],
        "adjacent": [("a", a, b) for a, b in itertools.pairwise(levels)],
        "reverse adjacent": [("ar", b, a) for a, b in itertools.pairwise(levels)],
    }
    if factor.operator == "levels":
        rows = {f"{level}": unit[level] for level in levels}
    elif factor.operator == "grand mean":
        rows = {f"g{level}vsmn": unit[level] - 1 / len(levels) for level in levels}
    else:
        rows = {f"{mark}{a}vs{b}": unit[a] - unit[b or 0] for mark, a, b in pairs[factor.operator]}
    return [f"{name}.{factor.variable}" for name in rows], np.array(list(rows.values()))


@dataclass(frozen=True)
class _Row:
    derivative: str
    term: str  # the compared factors
    compared: str
    cell: str
    average: Array

    def _prefixed(self, name: str) -> str:
        return ":".join(filter(None, (self.derivative, name)))

    @property
    def name(self) -> str:
        return self._prefixed("@".join(filter(None, (self.compared, self.cell)))) or "_cons"

    @property
    def tests(self) -> tuple[str, str]:
        return self._prefixed(f"{self.term}@{self.cell}"), self._prefixed(self.term)


def _effects(
    spec: Margins, levels: Mapping[str, list[int]]
) -> Iterator[tuple[str, Derivative | None, int | None]]:
    for derivative in spec.derivatives:
        if derivative.base is None:
            yield derivative.variable, derivative, None
        else:
            others = (level for level in levels[derivative.variable] if level != derivative.base)
            yield from ((f"{level}.{derivative.variable}", derivative, level) for level in others)
    if not spec.derivatives:
        yield "", None, None


def _average(
    averager: _Averager, fixed: Fixed, derivative: Derivative | None, level: int | None
) -> Array:
    if derivative is None:
        return averager.level(fixed)
    if level is None:
        return averager.slope(fixed, derivative.variable)
    pair = [averager.level({**fixed, derivative.variable: at}) for at in (level, derivative.base)]
    return _contrasted(np.array([[1.0, -1.0]]), np.array(pair))[0]


def _contrasted(weights: Array, averages: Array) -> Array:
    """A contrast that the model rules out must be zero, or its rounding would test significant."""
    contrasts = weights @ averages
    return np.where(np.abs(contrasts) > 1e-11 * np.abs(weights) @ np.abs(averages), contrasts, 0)


def _rows(spec: Margins, responses: list[Response], sample: Sample) -> Iterator[_Row]:
    groups = [(name if spec.over else "", group) for name, group in each_group(sample, spec.over)]
    levels = {
        name: own for design in responses[0].fit.designs for name, own in design.levels.items()
    }
    scenarios: tuple[tuple[Setting, ...], ...] = spec.at or ((),)
    for (
        (effect, derivative, level),
        term,
        (p, response),
        (a, scenario),
        (
            group_name,
            group,
        ),
    ) in itertools.product(
        _effects(spec, levels),
        spec.terms or ((),),
        enumerate(responses, 1),
        enumerate(scenarios, 1),
        groups,
    ):
        averager = _Averager(spec, response, group)
        fixed = {setting.variable: setting.value for setting in scenario}
        names = [factor.variable for factor in term]
        averages = [
            _average(averager, fixed | dict(zip(names, cell, strict=True)), derivative, level)
            for cell in itertools.product(*(levels[name] for name in names))
        ]
        each = [_comparisons(factor, levels[factor.variable]) for factor in term]
        cell_weights = reduce(np.kron, [np.eye(1), *(weights for _, weights in each)])
        combined = _contrasted(cell_weights, np.array(averages))
        outer = [
            f"{p}._predict" * (len(responses) > 1),
            f"{a}._at" * (len(scenarios) > 1),
            group_name,
        ]
        is_compared = [factor.operator != "levels" for factor in term]
        for parts, average in zip(
            itertools.product(*(labels for labels, _ in each)), combined, strict=True
        ):
            own = [part for part, compared in zip(parts, is_compared, strict=True) if not compared]
            yield _Row(
                effect,
                "#".join(itertools.compress(names, is_compared)),
                "#".join(itertools.compress(parts, is_compared)),
                "#".join(filter(None, outer + own)),
                average,
            )


def _estimable(fit: Fit, mean_rows: Array, is_level: Array) -> Array:
    """A dropped column is a combination of the kept ones, and must be the same one in a margin."""
    design = fit.designs[0]
    kept = np.array([cell.status == "estimated" for cell in design.cells], dtype=bool)
    if kept.all():
        return np.ones(len(mean_rows), dtype=bool)
    x = design.matrix(fit.sample.data, design.cells)
    if design.implicit_constant:
        x, mean_rows = np.column_stack([x, np.ones(len(x))]), np.column_stack([mean_rows, is_level])
        kept = np.append(kept, True)
    sizes = np.sqrt((x**2).mean(axis=0))
    sizes[sizes == 0] = 1
    x, mean_rows = x / sizes, mean_rows / sizes
    relation = np.linalg.lstsq(x[:, kept], x[:, ~kept])[0]
    spanned = np.abs(x[:, ~kept] - x[:, kept] @ relation).mean(axis=0) < 1e-5  # not so under strata
    misfit = (mean_rows[:, ~kept] - mean_rows[:, kept] @ relation) * spanned
    return np.abs(misfit).max(axis=1) <= 1e-6 * np.abs(mean_rows).max(axis=1)


def margins(spec: Margins, frame: pd.DataFrame, fit: Fit) -> Derived:
    sample, inference = Sample.of(spec, frame), Inference.of(fit, spec.small)
    if isinstance(fit.details, MultilevelDetails) and any(
        p.random_effects == "integrated" for p in spec.predictions
    ):
        inference = replace(inference, estimates=fit.details.estimates(False))
    rows = list(
        _rows(spec, [Response(fit, inference.estimates, each) for each in spec.predictions], sample)
    )
    count = len(inference.estimates.parameters)
    values, gradients, mean_rows = np.split(
        np.array([row.average for row in rows]), [1, 1 + count], axis=1
    )
    values = values[:, 0]
    estimable = _estimable(
        fit, mean_rows, np.array([not (row.derivative or row.term) for row in rows])
    )
    parameters = [
        Parameter(row.name, float(value)) if ok else Parameter(row.name, status="omitted")
        for row, value, ok in zip(rows, values, estimable, strict=True)
    ]
    derived = Derived(spec, inference.derive(parameters, gradients), inference.df, sample)

    members: dict[str, dict[str, list[int]]] = {}
    for at, row in enumerate(rows):
        if row.term:
            members.setdefault(row.tests[1], {}).setdefault(row.tests[0], []).append(at)
    tests: dict[str, Statistics] = {}
    for joint, cells in members.items():
        for name, tested in [
            *(cells.items() if len(cells) > 1 else ()),
            (joint, sorted(itertools.chain(*cells.values()))),
        ]:
            test = inference.test(values[tested], gradients[tested])
            tests[name] = test if estimable[tested].all() else dict.fromkeys(test)
    if tests:
        derived.tables["tests"] = table_of_rows(tests)
    if not estimable.all():
        derived.notes.append(
            "An omitted margin is not estimable: it needs a cell with no observations, or an"
            " omitted term."
        )
    return derived

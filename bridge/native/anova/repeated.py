"""Repeated measures as a multivariate regression, with its univariate and multivariate tests."""

import itertools
from collections.abc import Iterator
from functools import reduce

import numpy as np
import pandas as pd
from scipy import linalg, special

from bridge.native.anova.effects import Effects
from bridge.native.anova.means import Inference, MarginalMeans, contrast_rows, estimability_notes
from bridge.native.anova.tables import (
    ANOVA,
    DESCRIPTION,
    ESTIMATE,
    TEST,
    Row,
    cell_descriptions,
    effect_row,
    error_row,
    f_row,
    table,
)
from bridge.native.anova.univariate import aliasing_notes
from bridge.native.arrays import Array, triangular_factor
from bridge.native.design import CONSTANT, Design
from bridge.native.sample import Sample
from bridge.spec.anova import RepeatedMeasures, Within
from bridge.spec.errors import FitError
from bridge.spec.result import Result, Table

CORRECTIONS = ("sphericity", "greenhouse_geisser", "huynh_feldt", "lower_bound")
SPHERICITY = ("w", "chi2", "df", "p", *CORRECTIONS[1:])
CRITERIA = ("pillai", "wilks", "hotelling", "roy")


def _transformation(within: tuple[Within, ...], chosen: tuple[int, ...]) -> Array:
    """The Spec's M for the factors at these positions."""
    parts = []
    for at, factor in enumerate(within):
        share = 1 / factor.levels ** (0.5 if factor.coding.kind == "polynomial" else 1)
        average = np.full((factor.levels, 1), share)
        parts.append(contrast_rows(factor.coding, factor.levels).T if at in chosen else average)
    return reduce(np.kron, parts)


def _within_effects(count: int) -> Iterator[tuple[int, ...]]:
    for size in range(1, count + 1):
        yield from itertools.combinations(range(count), size)


def _is_singular(error: Array) -> bool:
    spreads = np.linalg.eigvalsh(error)
    return bool(spreads[0] <= 1e-12 * spreads[-1])


def _sphericity(error: Array, n: int, df: int) -> Row:
    """Mauchly's test, then the three epsilons."""
    d = len(error)
    if d == 1:
        return 1, 0, 0, np.nan, 1, 1, 1
    greenhouse = np.trace(error) ** 2 / (d * (error**2).sum())
    room = df - d * greenhouse
    huynh = min(1, (n * d * greenhouse - 2) / (d * room)) if room > 1e-9 else 1
    epsilons, test_df = (greenhouse, huynh, 1 / d), d * (d + 1) / 2 - 1
    if _is_singular(error):
        return 0, np.nan, test_df, np.nan, *epsilons
    log_w = np.linalg.slogdet(error * d / np.trace(error))[1]
    effective = df - (2 * d**2 + d + 2) / (6 * d)
    chi2 = max(-effective * log_w, 0)
    second_order = (d + 2) * (d - 1) * (d - 2) * (2 * d**3 + 6 * d**2 + 3 * d + 2)
    second_order_weight = second_order / (288 * (d * effective) ** 2)
    near, far = special.chdtrc([test_df, test_df + 4], chi2)
    return (
        np.exp(log_w),
        chi2,
        test_df,
        min(1, near + second_order_weight * (far - near)),
        *epsilons,
    )


def _multivariate(scores: Array, error: Array, df: int) -> list[Row]:
    """The four criteria, for the hypothesis matrix scores' scores."""
    q, d = scores.shape
    if not q or _is_singular(error):
        return [()] * len(CRITERIA)
    s, m, n = min(d, q), (abs(d - q) - 1) / 2, (df - d - 1) / 2
    roots = linalg.eigh(scores.T @ scores, error, eigvals_only=True)[-s:].clip(0)
    pillai, log_wilks = (roots / (1 + roots)).sum(), -np.log1p(roots).sum()
    power = np.sqrt((d**2 * q**2 - 4) / (d**2 + q**2 - 5)) if d**2 + q**2 > 5 else 1
    wider = max(d, q)

    def row(value: float, odds: float, df1: float, df2: float) -> Row:
        return value, *f_row(odds * df2 / df1 if df2 > 0 else np.nan, df1, df2)

    return [
        row(pillai, pillai / (s - pillai), s * (2 * m + s + 1), s * (2 * n + s + 1)),
        row(
            np.exp(log_wilks),
            np.expm1(-log_wilks / power),
            d * q,
            (df - (d - q + 1) / 2) * power - (d * q - 2) / 2,
        ),
        row(roots.sum(), roots.sum() / s, s * (2 * m + s + 1), 2 * (s * n + 1)),
        row(roots[-1], roots[-1], wider, df - wider + q),
    ]


class _Regression:
    """Holds each hypothesis, and the error, as a matrix whose cross-product is its H or S."""

    def __init__(self, spec: RepeatedMeasures, frame: pd.DataFrame) -> None:
        self.within, self.sample = spec.within, Sample.of(spec, frame)
        data, n = self.sample.data, self.sample.n
        self.design = design = Design(spec.predictor, data).settle(data)
        self.df = n - len(design.estimated)
        if self.df < 1:
            raise FitError("there are no more complete cases than coefficients.")
        y = data[list(spec.outcomes)].to_numpy()
        orthonormal, upper = np.linalg.qr(design.basis)
        along = orthonormal.T @ y
        root = design.transform @ np.linalg.inv(upper)  # of inv(X'X)
        self.error, self._size = triangular_factor(y - orthonormal @ along), np.linalg.norm(y)
        self.effects = Effects(design, data)
        self.scores = {
            name: np.linalg.qr((self.effects.type_three(name) @ root).T)[0].T @ along
            for name in self.effects.names
        }
        self.inference = Inference(
            (root @ along).T.ravel(),
            np.kron(self.error.T / np.sqrt(self.df), root),
            lambda rows: self.df,
            spec.level,
        )

    def residuals(self, columns: Array) -> Array:
        left = self.error @ columns
        if np.linalg.norm(left) <= 1e-12 * self._size:
            raise FitError("the measures leave no error variance in one of the strata.")
        return left

    def univariate(self, columns: Array, epsilon: float = 1) -> tuple[dict[str, Row], Row]:
        """The effects' rows and the error's, pooled over these combinations of the outcomes."""
        share = epsilon * columns.shape[1]
        error = ((self.error @ columns) ** 2).sum(), share * self.df
        rows = {
            name: effect_row(((scores @ columns) ** 2).sum(), share * len(scores), *error)
            for name, scores in self.scores.items()
        }
        if error[0] <= (1e-12 * self._size) ** 2:  # any ratio to it would be of rounding errors
            rows = {name: row[:3] for name, row in rows.items()}
        return rows, error_row(*error)


def _within_tables(model: _Regression) -> dict[str, Table]:
    multivariate: dict[str, Row] = {}
    sphericity: dict[str, Row] = {}
    pooled: dict[str, Row] = {}
    single: dict[str, Row] = {}
    for chosen in _within_effects(len(model.within)):
        label = "#".join(f"<{at + 1}>" for at in chosen)
        names = {name: label if name == CONSTANT else f"{label}#{name}" for name in model.scores}
        contrasts = _transformation(model.within, chosen)
        basis = np.linalg.qr(contrasts)[0]
        residuals = model.residuals(basis)
        error = residuals.T @ residuals
        sphericity[label] = _sphericity(error, model.sample.n, model.df)
        for name, scores in model.scores.items():
            rows = _multivariate(scores @ basis, error, model.df)
            for criterion, row in zip(CRITERIA, rows, strict=True):
                multivariate[f"{names[name]}: {criterion}"] = row

        epsilons = (1, *sphericity[label][-3:])
        corrected = [model.univariate(basis, epsilon) for epsilon in epsilons]
        pooled |= _by_source(label, names, dict(zip(CORRECTIONS, corrected, strict=True)))
        numbers = itertools.product(*(range(1, model.within[at].levels) for at in chosen))
        each = {
            ",".join(map(str, number)): model.univariate(column[:, None])
            for number, column in zip(numbers, contrasts.T, strict=True)
        }
        single |= _by_source(label, names, each)
    return {
        "multivariate": table(multivariate, ("value", *TEST)),
        "sphericity": table(sphericity, SPHERICITY),
        "within": table(pooled, ANOVA),
        "within contrasts": table(single, ANOVA),
    }


def _by_source(
    label: str, names: dict[str, str], analyses: dict[str, tuple[dict[str, Row], Row]]
) -> dict[str, Row]:
    rows = {
        f"{shown}: {kind}": effects[name]
        for name, shown in names.items()
        for kind, (effects, _) in analyses.items()
    }
    return rows | {f"error({label}): {kind}": error for kind, (_, error) in analyses.items()}


def repeated_measures(spec: RepeatedMeasures, frame: pd.DataFrame) -> Result:
    model = _Regression(spec, frame)
    sample, tables = model.sample, {}
    if spec.describe:
        rows = {
            f"{outcome}: {cell}": row
            for outcome in spec.outcomes
            for cell, row in cell_descriptions(sample, outcome, spec.cells).items()
        }
        tables["descriptives"] = table(rows, DESCRIPTION)
    tables |= _within_tables(model)
    average = _transformation(spec.within, ())
    model.residuals(average)
    between, error = model.univariate(average)
    tables["between"] = table(between | {"(error)": error}, ANOVA)
    if spec.parameters:
        names = [f"{y}: {cell.name}" for y in spec.outcomes for cell in model.design.estimated]
        estimates = map(model.inference.estimate, np.eye(len(names)))
        tables["parameters"] = table(dict(zip(names, estimates, strict=True)), ESTIMATE)
    sizes = [factor.levels for factor in spec.within]
    tables |= MarginalMeans(model.effects, model.inference, sample, sizes).tables(spec.means)
    notes = (*aliasing_notes(model.design), *estimability_notes(tables))
    return Result(sample.n, tables=tables, notes=notes, sample=sample.rows)

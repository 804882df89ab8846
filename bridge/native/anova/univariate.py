"""Least squares with its analysis of variance: by effects, or by blocks of predictors."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bridge.native.anova.effects import ROUNDING, Effects
from bridge.native.anova.means import Inference, MarginalMeans, estimability_notes
from bridge.native.anova.tables import (
    ANOVA,
    DESCRIPTION,
    TEST,
    Row,
    cell_descriptions,
    description,
    effect_row,
    error_row,
    f_row,
    table,
)
from bridge.native.arrays import Array, group_codes
from bridge.native.design import Design
from bridge.native.fit import Fit, finite
from bridge.native.linear import fit_linear
from bridge.spec.anova import Anova, BlockRegression
from bridge.spec.regression import Linear
from bridge.spec.result import Result, Table


def aliasing_notes(design: Design) -> list[str]:
    """Redundant cells of factors are expected, but a redundant covariate is news."""
    names = [
        cell.name
        for cell in design.cells
        if cell.status == "omitted" and len(cell.continuous) == 1 and not cell.levels
    ]
    return [f"Omitted because of collinearity: {', '.join(names)}."] * bool(names)


class _LeastSquares:
    def __init__(self, model: Linear, frame: pd.DataFrame) -> None:
        self.fit: Fit = fit_linear(model, frame)
        self.sample, self.design = self.fit.sample, self.fit.designs[0]
        self.y = self.sample[model.outcome]
        self.df = float(self.sample.n - len(self.design.estimated))
        self.inference = Inference.of(self.fit, lambda rows: self.df)
        self.residuals = self.y - self.design.matrix(self.sample.data) @ self.inference.values
        self.rss, self.mss = (self.fit.statistics[name] or 0.0 for name in ("rss", "mss"))
        self.variance = self.rss / self.df

    def row(self, ss: float, df: float) -> Row:
        return effect_row(ss, df, self.rss, self.df)

    def result(self, kept: tuple[str, ...], tables: dict[str, Table]) -> Result:
        result = self.fit.result(self.inference.level)
        return replace(
            result,
            statistics={name: result.statistics[name] for name in kept},
            tables=tables,
            notes=(*aliasing_notes(self.design), *estimability_notes(tables)),
        )


def _span(columns: Array) -> Array:
    scaled = columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    directions, spreads, _ = np.linalg.svd(scaled, full_matrices=False)
    return directions[:, spreads > ROUNDING]


def _effect_row(name: str, sums: str, effects: Effects, model: _LeastSquares) -> Row:
    if sums == "III":
        rows = effects.type_three(name)
        return model.row(model.variance * model.inference.wald(rows), len(rows))
    before = effects.names[: effects.names.index(name)]
    if sums == "II":
        before = sorted(set(effects.names) - {name, *effects.containing(name)})
    # In these coordinates the columns keep their angles, and the residual variance is 1.
    columns = np.linalg.solve(model.inference.root, effects.aliases)
    fitted = np.linalg.solve(model.inference.root, model.inference.values)
    small, large = (_span(columns[:, effects.columns(own)]) for own in (before, [*before, name]))
    gain = large @ (large.T @ fitted) - small @ (small.T @ fitted)
    return model.row(model.variance * float(gain @ gain), large.shape[1] - small.shape[1])


def _levene(model: _LeastSquares, cells: tuple[str, ...]) -> Row:
    codes, weights = group_codes(model.sample.data, cells), model.sample.weights
    sizes = np.abs(model.residuals)
    means = (np.bincount(codes, weights * sizes) / np.bincount(codes, weights))[codes]
    between = weights @ (means - np.average(sizes, weights=weights)) ** 2
    within = weights @ (sizes - means) ** 2
    df1, df2 = codes.max(), model.sample.n - codes.max() - 1
    # With two cases a cell, both are as far from their mean, and nothing varies within cells.
    varies = within > 1e-20 * model.rss
    return f_row(between / df1 / (within / df2) if varies else np.nan, df1, df2)


def anova(spec: Anova, frame: pd.DataFrame) -> Result:
    model = _LeastSquares(spec.model, frame)
    sample = model.sample
    effects = Effects(model.design, sample.data)
    rows = {"(model)": model.row(model.mss, len(model.design.slopes))}
    rows |= {name: _effect_row(name, spec.sums, effects, model) for name in effects.names}
    rows["(error)"] = error_row(model.rss, model.df)
    rows["(total)"] = sample.weights @ model.y**2, sample.n
    if spec.model.predictor.constant:
        rows["(corrected total)"] = model.mss + model.rss, sample.n - 1

    tables = {}
    if spec.describe:
        cells = cell_descriptions(sample, spec.model.outcome, spec.cells)
        tables["descriptives"] = table(cells, DESCRIPTION)
    if spec.levene:
        tables["levene"] = table({"mean": _levene(model, spec.cells)}, TEST)
    tables["anova"] = table(rows, ANOVA)
    means = MarginalMeans(effects, model.inference, sample)
    for number, request in enumerate(spec.contrasts, 1):
        tables[f"contrast {number}"] = means.contrast(request)
    return model.result(("r2", "r2_adjusted"), tables | means.tables(spec.means))


def _standardised(model: _LeastSquares, constant: bool) -> dict[str, Row]:
    weights, total = model.sample.weights, model.mss + model.rss
    rows: dict[str, Row] = {}
    for at, name in enumerate(model.design.slopes):
        x = model.sample[name] - constant * np.average(model.sample[name], weights=weights)
        y = model.y - constant * np.average(model.y, weights=weights)
        slope, error = model.inference.values[at], np.linalg.norm(model.inference.root[at])
        t, squares = slope / error, weights @ x**2
        inflation = error**2 * squares / model.variance
        rows[name] = (
            slope * np.sqrt(squares / total),
            weights @ (x * y) / np.sqrt(squares * total),
            t / np.sqrt(t**2 + model.df),
            t * np.sqrt(model.variance / total),
            1 / inflation,
            inflation,
        )
    return rows


def block_regression(spec: BlockRegression, frame: pd.DataFrame) -> Result:
    model = _LeastSquares(spec.model, frame)
    sample, total = model.sample, model.mss + model.rss
    names = [str(term.parts[0].variable) for term in spec.model.predictor.terms]
    tables = {}
    if spec.describe:
        described = (spec.model.outcome, *names)
        rows = {name: description(sample[name], sample.weights) for name in described}
        tables["descriptives"] = table(rows, DESCRIPTION)
    sums = {
        "(model)": model.row(model.mss, len(model.design.slopes)),
        "(error)": error_row(model.rss, model.df),
        "(total)": (total, sample.n - spec.model.predictor.constant),
    }
    tables["anova"] = table(sums, ANOVA[:-1])
    tables["standardised"] = table(
        _standardised(model, spec.model.predictor.constant),
        ("beta", "zero_order", "partial", "part", "tolerance", "vif"),
    )

    # Of collinear terms the later is omitted, so those that are left of this block raise the rank.
    entered = [name for name in model.design.slopes if name in names[spec.earlier :]]
    gain = model.variance * (model.fit.estimates.wald(entered) or 0.0)
    f, _, _, p = f_row(np.divide(gain / model.variance, len(entered)), len(entered), model.df)
    added = {
        "r2_change": gain / total,
        "F_change": f,
        "F_change_df1": len(entered),
        "F_change_df2": model.df,
        "F_change_p": p,
    }
    if spec.durbin_watson:
        added["durbin_watson"] = (np.diff(model.residuals) ** 2).sum() / model.rss
    result = model.result(("r2", "r2_adjusted", "rmse"), tables)
    statistics = {"r": np.sqrt(max(model.mss, 0) / total), **result.statistics, **added}
    return replace(result, statistics={name: finite(value) for name, value in statistics.items()})

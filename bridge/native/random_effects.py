"""Random effects: their groups, their covariance as a function of parameters, and its terms."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg

from bridge.native.arrays import Array, Summer, group_codes, jacobian
from bridge.native.fit import Estimates, Parameter, Scale
from bridge.spec.errors import FitError
from bridge.spec.multilevel import Block, Level
from bridge.spec.result import Status, Table

AT_ZERO = 1e-5  # a standard deviation under this, in standard units, is on the boundary


@dataclass(frozen=True)
class Spread:
    """A covariance matrix to report, with the labels that go inside var() and cov()."""

    matrix: Callable[[Array], Array]  # of the optimiser's parameters; analytic
    variances: list[tuple[str, int]]
    covariances: list[tuple[str, int, int]]
    prefix: str = ""


def _generators(covariance: str, size: int) -> list[Array]:
    """The block's Cholesky factor, or another square root, is a weighted sum of these."""
    unit = np.eye(size)
    if covariance == "identity":
        return [unit]
    if covariance == "exchangeable":
        mean = np.full((size, size), 1 / size)
        return [mean, unit - mean]
    diagonal = [np.outer(row, row) for row in unit]
    if covariance == "independent":
        return diagonal
    return diagonal + [
        np.outer(unit[j], unit[i]) for i, j in itertools.combinations(range(size), 2)
    ]


def _standardiser(z: Array, covariance: str, effects: Sequence[str]) -> Array:
    """A lower triangular T that gives z @ T unit size and leaves the structure as it is."""
    gram = z.T @ z / len(z)
    if covariance == "unstructured":
        scale = np.sqrt(np.diag(gram))
        if np.linalg.eigvalsh(gram / np.outer(scale, scale))[0] < 1e-13:
            raise FitError(f"the random effects {', '.join(effects)} are collinear.")
        return np.linalg.cholesky(np.linalg.inv(gram))
    if covariance == "independent":
        return np.diag(np.diag(gram) ** -0.5)
    return np.eye(len(gram)) / np.sqrt(np.diag(gram).mean())


def effect_columns(data: pd.DataFrame, effects: Sequence[str]) -> Array:
    columns = [np.ones(len(data)) if name == "_cons" else data[name].to_numpy() for name in effects]
    return np.column_stack(columns) if columns else np.zeros((len(data), 0))


class RandomLevel:
    """One level. Its effects add `z @ factor(theta) @ v` to the predictor, v standard normal."""

    def __init__(
        self, levels: Sequence[Level], data: pd.DataFrame, first: int, unit: float, reverse: bool
    ) -> None:
        """`levels` runs from the top to this one, and `first` is its first parameter's place.

        `unit` is the predictor's scale. `reverse` orders each block's effects backwards inside.
        """
        self.groups = [level.group for level in levels]
        self.path = ">".join(self.groups)
        self.sum = Summer(group_codes(data, self.groups))
        self.blocks = levels[-1].blocks
        self.effects = [effect for block in self.blocks for effect in block.effects]
        self.size = len(self.effects)
        raw = effect_columns(data, self.effects)
        transforms: list[Array] = []
        generators: list[Array] = []
        self._spans: list[slice] = []
        for block in self.blocks:
            count, start = len(block.effects), sum(map(len, transforms))
            self._spans.append(span := slice(start, start + count))
            order = np.eye(count)[:: -1 if reverse else 1]
            transforms.append(
                order @ _standardiser(raw[:, span] @ order, block.covariance, block.effects)
            )
            margins = (start, self.size - span.stop)
            generators += [
                np.pad(part, (margins, margins)) for part in _generators(block.covariance, count)
            ]
        # The user's effects are `transform @ factor @ v`.
        self.transform = linalg.block_diag(*transforms) * unit if transforms else np.zeros((0, 0))
        self.z = raw @ self.transform
        self.generators = np.array(generators).reshape(len(generators), self.size, self.size)
        self.at = slice(first, first + len(generators))
        self.is_scale = np.trace(self.generators, axis1=1, axis2=2) > 0

    def factor(self, theta: Array) -> Array:
        return np.tensordot(theta[self.at], self.generators, 1)

    def covariance(self, theta: Array) -> Array:
        """Of the user's effects."""
        root = self.transform @ self.factor(theta)
        return root @ root.T

    def spreads(self) -> list[Spread]:
        return [
            self._spread(block, span) for block, span in zip(self.blocks, self._spans, strict=True)
        ]

    def _spread(self, block: Block, span: slice) -> Spread:
        def label(names: Sequence[str], between: str) -> str:
            return f"{between.join(names)}[{self.path}]"

        effects = block.effects
        variances = [(label([name], ""), at) for at, name in enumerate(effects)]
        covariances = []
        if block.covariance in ("identity", "exchangeable"):
            variances = [(label(effects, " "), 0)]
        if block.covariance == "exchangeable":
            covariances = [(label(effects, ","), 0, 1)]
        if block.covariance == "unstructured":
            pairs = itertools.combinations(range(len(effects)), 2)
            covariances = [(label([effects[i], effects[j]], ","), i, j) for i, j in pairs]
        return Spread(lambda theta: self.covariance(theta)[span, span], variances, covariances)


def random_levels(
    levels: Sequence[Level],
    data: pd.DataFrame,
    first: int = 0,
    unit: float = 1.0,
    reverse: bool = False,
) -> list[RandomLevel]:
    built: list[RandomLevel] = []
    for depth in range(1, len(levels) + 1):
        built.append(
            RandomLevel(levels[:depth], data, built[-1].at.stop if built else first, unit, reverse)
        )
    return built


def onto_boundary(theta: Array, levels: Sequence[RandomLevel]) -> Array:
    """The likelihood is even in each scale, so the optimiser nears a zero and never lands on it."""
    theta = theta.copy()
    for level in levels:
        own = theta[level.at]
        vanishing = np.abs(own) < AT_ZERO
        if (vanishing & level.is_scale).any():
            own[vanishing] = 0
    return theta


def group_table(levels: Sequence[RandomLevel]) -> Table:
    sizes = [np.bincount(level.sum.codes) for level in levels]
    values = np.array(
        [[len(size), size.min(), size.mean(), size.max()] for size in sizes], dtype=float
    )
    return Table(tuple(level.path for level in levels), ("groups", "min", "mean", "max"), values)


def spread_estimates(spread: Spread, as_sd: bool, theta: Array, root: Array) -> Estimates:
    def figures(point: Array) -> Array:
        matrix = spread.matrix(point)
        sd = np.sqrt(np.diag(matrix))
        with np.errstate(all="ignore"):
            shown = matrix / np.outer(sd, sd) if as_sd else matrix
        diagonal = [sd[i] if as_sd else matrix[i, i] for _, i in spread.variances]
        return np.array(diagonal + [shown[i, j] for _, i, j in spread.covariances])

    def parameter(name: str, value: float | None, limits: Scale, edge: bool) -> Parameter:
        status: Status = "boundary" if edge else "estimated"
        return Parameter(spread.prefix + name, value, "variance", status, limits, tested=False)

    values = iter(figures(theta).tolist())
    zero = np.diag(spread.matrix(theta)) == 0
    parameters = [
        parameter(f"{'sd' if as_sd else 'var'}({label})", next(values), "log", zero[i])
        for label, i in spread.variances
    ]
    for (label, i, j), value in zip(spread.covariances, values, strict=True):
        if zero[i] or zero[j]:
            shown, edge = None if as_sd else 0.0, True
        else:
            edge = as_sd and abs(value) > 1 - 1e-12
            shown = float(np.sign(value)) if edge else value
        name = f"{'corr' if as_sd else 'cov'}({label})"
        parameters.append(parameter(name, shown, "atanh" if as_sd else "plain", edge))
    return Estimates.by_delta_method(parameters, np.nan_to_num(jacobian(figures, theta)), root)


def singular_notes(levels: Sequence[RandomLevel], theta: Array) -> list[str]:
    return [
        f"The random effects of {level.path} are on a boundary: their covariance matrix is"
        " singular."
        for level in levels
        if (theta[level.at][level.is_scale] == 0).any() and np.diag(level.covariance(theta)).all()
    ]


@dataclass(frozen=True)
class MultilevelDetails:
    """What post-estimation needs from a multilevel fit."""

    levels: list[RandomLevel]
    theta: Array
    root: Array
    estimates: Callable[[bool], Estimates]  # with SDs and correlations, or not
    effects: Callable[[], list[Array]]  # predicted, for each level: (groups, effects)
    # For rows of linear combinations of the coefficients: the F statistic's scale, and its df.
    small_sample: Callable[[Array], tuple[float, float]] | None = None
    unadjusted: Estimates | None = None  # without that method's covariance and df

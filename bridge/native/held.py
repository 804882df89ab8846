"""A model's log likelihood with its terms held at given values, such as another program's."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import optimize

from bridge.native.arrays import Array
from bridge.native.surfaces import Surface, surface_of
from bridge.spec.errors import FitError

MOST_FREE = 60  # parameters to maximise over by numerical derivatives
MOST_ITERATIONS = 25


def loglik_at(spec: object, frame: pd.DataFrame, values: Mapping[str, float]) -> float | None:
    """Terms that `values` does not name take their best values.

    The variance terms of a multilevel model are held all together or not at all. None if there is
    no likelihood, if a name is not one of its parameters, or if the values are impossible.
    """
    try:
        surface = surface_of(spec, frame)
        found = None if surface is None else _at(surface, values)
    except (FitError, np.linalg.LinAlgError):
        return None
    return found if found is not None and np.isfinite(found) else None


def _at(surface: Surface, values: Mapping[str, float]) -> float | None:
    if not set(values) <= {*surface.names, *surface.variance_names}:
        return None
    theta, held = surface.theta.copy(), np.zeros(len(surface.theta), dtype=bool)
    for at, name in enumerate(surface.names):
        if name in values:
            theta[at], held[at] = values[name], True
    if set(values).intersection(surface.variance_names):
        solved = _giving_variances(surface, values)
        if solved is None:
            return None
        theta[len(surface.names) :], held[len(surface.names) :] = solved, True
    if held.all():
        return surface.loglik(theta)
    return _best_of_the_rest(surface, theta, held) if (~held).sum() <= MOST_FREE else None


def _giving_variances(surface: Surface, values: Mapping[str, float]) -> Array | None:
    """The optimiser's own parameters, from the variances or SDs that a table shows."""
    if not set(surface.variance_names) <= set(values):
        return None
    target = np.array([values[name] for name in surface.variance_names])
    size = np.maximum(np.abs(target), 1e-3 * np.abs(target).max(initial=0) + 1e-12)
    start = surface.theta[len(surface.names) :]
    solution = optimize.least_squares(
        lambda own: np.nan_to_num((surface.variances(own) - target) / size),
        np.where(start == 0, 0.05, start),  # a scale of zero is a saddle
        xtol=1e-13,
        ftol=1e-13,
        gtol=None,
        max_nfev=100,
    )
    return solution.x if np.abs(solution.fun).max() < 1e-5 else None


def _best_of_the_rest(surface: Surface, theta: Array, held: Array) -> float | None:
    """From the quadratic approximation's answer, in units of the standard errors that remain."""
    free = ~held
    errors = np.linalg.norm(surface.root, axis=1)
    errors[errors == 0] = 0.1
    scaled = surface.root / errors[:, None]
    correlation = scaled @ scaled.T
    np.fill_diagonal(correlation, 1 + 1e-10)
    slopes = np.linalg.solve(correlation[np.ix_(held, held)], correlation[np.ix_(held, free)]).T
    left = correlation[np.ix_(free, free)] - slopes @ correlation[np.ix_(held, free)]
    axes = errors[free, None] * np.linalg.cholesky(left)
    shift = errors[free] * (slopes @ ((theta - surface.theta) / errors)[held])

    def loss(step: Array) -> float:
        point = theta.copy()
        point[free] += shift + axes @ step
        value = surface.loglik(point)
        return -value if np.isfinite(value) else np.inf

    options = {"maxiter": MOST_ITERATIONS, "gtol": 1e-4, "eps": 1e-5}
    best = optimize.minimize(loss, np.zeros(free.sum()), method="BFGS", options=options)
    return -float(best.fun) if np.abs(best.jac).max() < 1e-2 else None

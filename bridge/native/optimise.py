"""Newton's method. Parameters are expected in units where 1 is a large change."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bridge.native.arrays import Array
from bridge.spec import progress
from bridge.spec.errors import FitError

Style = Literal["newton", "sparing", "fixed point"]
MOST_ITERATIONS = 200
PATIENCE = 12  # plain steps towards a fixed point, before costlier ones are tried
# The Newton decrement is the squared distance to the maximum, in standard errors.
CONVERGED = 1e-15
AT_ROUNDING = 1e-12  # accepted if rounding stops any further progress
POLISHED, MOST_POLISHING = 1e-20, 20
LEVELLED_OFF = 1e-8  # the likelihood left to gain along a direction that runs to infinity


@dataclass(frozen=True)
class Point:
    """A log likelihood, whose derivatives are computed only if they are asked for."""

    value: float
    gradient: Callable[[], Array]
    hessian: Callable[[], Array]


OUT_OF_RANGE = Point(-np.inf, lambda: np.zeros(0), lambda: np.zeros((0, 0)))


@dataclass(frozen=True)
class Maximum:
    """The optimiser's record. The inverse information is `root @ root.T`."""

    theta: Array
    value: float
    root: Array
    flat: Array  # columns: directions in which the likelihood has levelled off
    converged: bool
    iterations: int


def decompose(information: Array, flat_below: float) -> tuple[Array, Array]:
    """A square root of the inverse, and the flat directions that it leaves out."""
    curvatures, directions = np.linalg.eigh(np.nan_to_num(information))
    curved = curvatures > flat_below
    return directions[:, curved] / np.sqrt(curvatures[curved]), directions[:, ~curved]


def maximise(
    evaluate: Callable[[Array], Point],
    start: Array,
    *,
    flat_below: float = 0.0,
    style: Style = "newton",
) -> Maximum:
    """Find the maximum. A curvature under `flat_below` marks a parameter running to infinity.

    "sparing" keeps a costly Hessian up to date by BFGS, and recomputes it to confirm the end.
    "fixed point" is for a gradient that is only nearly the value's own, as under adaptive
    quadrature with the nodes held: it seeks the gradient's zero.
    """

    def at(theta: Array) -> Point:
        try:
            return evaluate(theta)
        except np.linalg.LinAlgError:
            return OUT_OF_RANGE

    with np.errstate(all="ignore"):
        return _climb(at, np.asarray(start, dtype=float), flat_below, style)


def _climb(
    evaluate: Callable[[Array], Point], theta: Array, flat_below: float, style: str
) -> Maximum:
    point = evaluate(theta)
    if not np.isfinite(point.value):
        raise FitError("the likelihood cannot be computed at the starting values.")
    gradient, information, exact = point.gradient(), -point.hessian(), True
    converged, previous, failures = False, np.inf, 0
    for iteration in range(MOST_ITERATIONS):
        progress.report(f"iteration {iteration}, log likelihood {point.value:.4f}")
        if not (np.isfinite(gradient).all() and np.isfinite(information).all()):
            break
        curvatures, directions = np.linalg.eigh(information)
        noise = 1e-15 * np.abs(curvatures).max(initial=0) + 1e-300
        along = directions.T @ gradient
        gains = along**2 / np.maximum(np.abs(curvatures), noise)
        step = directions @ (along / np.maximum(np.abs(curvatures), noise))
        flat = np.abs(curvatures) < flat_below
        decrement = gains[~flat].sum()
        stationary = gains[flat].sum() < LEVELLED_OFF and (
            decrement < CONVERGED or previous / 2 < decrement < AT_ROUNDING
        )
        previous = decrement
        # On the convex flank of a likelihood, only a gain shows a step to be good. One that may
        # lose can swing for ever between a scale and its mirror image.
        seeks_zero = style == "fixed point" and (decrement < 0.25 or (curvatures[~flat] > 0).all())
        if stationary and exact and (curvatures[~flat] > 0).all():
            converged = True
            break
        if stationary and exact:
            step = directions[:, 0] / 2  # a saddle, as a variance of zero can be
        elif seeks_zero and iteration >= PATIENCE:
            # A parameter on its way to infinity keeps its plain step.
            firm = np.abs(curvatures) > 1e4 * flat_below
            root = directions[:, firm] / np.sqrt(np.abs(curvatures[firm]))
            if gains[firm].sum() > gains[~firm].sum():
                better = _towards_zero(evaluate, theta, gradient, root)
                step, failures = (step, failures + 1) if better is None else (better, failures)
            if failures > 5:
                break

        slack = 1e-13 * abs(point.value) + 1e-12
        if gains.sum() < 1e-6 and not stationary:
            slack += 1e-6  # too small a gain to see through the value's own rounding
        if seeks_zero and not stationary:
            slack += min(1.0, np.sqrt(decrement)) / 2
        moved = (
            None
            if stationary and not exact
            else _search(evaluate, theta, step, point.value - slack)
        )
        if moved is None:
            if exact:
                break
            information, exact, previous = -point.hessian(), True, np.inf
            continue
        step, point = moved
        theta, before, gradient = theta + step, gradient, point.gradient()
        change = before - gradient
        exact = style != "sparing" or change @ step <= 0 or iteration % 25 == 24
        if exact:
            information = -point.hessian()
        else:
            information = directions * np.maximum(np.abs(curvatures), noise) @ directions.T
            pushed = information @ step
            information += np.outer(change, change) / (change @ step) - np.outer(pushed, pushed) / (
                pushed @ step
            )
    if converged and style == "newton":
        theta, point, information = _polish(evaluate, theta, point, gradient, information)
    elif converged and style == "sparing":
        root, _ = decompose(information, flat_below)
        step = root @ (gradient @ root)
        theta = theta + step
        # So short a step leaves the Hessian as it is, unless a scale is itself close to zero.
        if ((np.abs(step) > 1e-6 * np.abs(theta)) & (np.abs(theta) > 1e3 * np.abs(step))).any():
            information = -evaluate(theta).hessian()
    root, flat_directions = decompose(information if exact else -point.hessian(), flat_below)
    return Maximum(theta, point.value, root, flat_directions, converged, iteration)


def _polish(
    evaluate: Callable[[Array], Point],
    theta: Array,
    point: Point,
    gradient: Array,
    information: Array,
) -> tuple[Array, Point, Array]:
    """Go on while steps gain less and less, until what is left is rounding.

    Large weights magnify the likelihood left along a flat direction, and a sandwich of few
    clusters the distance left in any other.
    """
    previous = np.inf
    for _ in range(MOST_POLISHING):
        root, _ = decompose(information, 1e-13 * np.abs(information).max(initial=0))
        along = gradient @ root
        gain, step = along @ along, root @ along
        if not POLISHED < gain < previous / 2 or np.abs(step).max() > 1 + np.abs(theta).max():
            break
        following = evaluate(theta + step)
        if not following.value >= point.value - 1e-13 * abs(point.value):
            break
        slope, curvature = following.gradient(), -following.hessian()
        if not (np.isfinite(slope).all() and np.isfinite(curvature).all()):
            break
        theta, point, gradient, information = theta + step, following, slope, curvature
        previous = gain
    return theta, point, information


def _search(
    evaluate: Callable[[Array], Point], theta: Array, step: Array, to_beat: float
) -> tuple[Array, Point] | None:
    longest = 2 + np.abs(theta).max(initial=0)
    step = step * min(1.0, longest / np.abs(step).max(initial=1e-300))
    for _ in range(40):
        point = evaluate(theta + step)
        if point.value >= to_beat:
            return step, point
        step = step / 2
    return None


def _towards_zero(
    evaluate: Callable[[Array], Point], theta: Array, gradient: Array, root: Array
) -> Array | None:
    """A Newton step on the gradient's true Jacobian, for when the Hessian is too poor a guide.

    The columns of `root` are uncorrelated directions, each a standard error long.
    """

    def pull(step: Array) -> Array:
        point = evaluate(theta + step)
        return point.gradient() @ root if np.isfinite(point.value) else np.full(len(here), np.nan)

    here, lengths = gradient @ root, np.linalg.norm(root, axis=0)
    slopes = np.column_stack([(pull(1e-5 * axis) - here) / 1e-5 for axis in (root / lengths).T])
    if not np.isfinite(slopes).all():
        return None
    step = root @ np.linalg.lstsq(slopes * lengths, -here)[0]
    for _ in range(8):
        if np.linalg.norm(pull(step)) < np.linalg.norm(here):
            return step
        step = step / 2
    return None

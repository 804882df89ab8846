"""Mean-variance adaptation: move the nodes until they reproduce the posterior's moments."""

import numpy as np

from bridge.native.arrays import Array, transposed
from bridge.native.glmm.integral import Integral, Integrand
from bridge.native.glmm.nodes import Placement

MOST_PASSES = 300


def adapt(
    integrand: Integrand, mode: Placement, shift: Placement, tolerance: float
) -> tuple[Integral, Placement]:
    """`shift` places the nodes relative to the `mode`, and `tolerance` is in posterior SDs.

    The shift changes little between iterations of a fit, so it is returned for the next.
    """
    model = integrand.model
    identity = np.eye(model.size)
    pace, last = 1.0, np.zeros((model.inner.count, model.size, 1 + model.size))
    for attempt in range(MOST_PASSES):
        integral = Integral(integrand, mode.then(shift))
        mean = integral.moments[:, 1:, :1]
        excess = integral.moments[:, 1:, 1:] - mean * transposed(mean) - identity
        errors = np.concatenate([mean, excess], axis=2)
        if (size := np.abs(errors).max()) < tolerance:
            return integral, shift
        if not np.isfinite(size):
            break
        if attempt < 5 and (leap := _leap(integral)) is not None:
            shift = shift.then(leap)
            continue
        # A skewed posterior can make whole steps overshoot, back and forth.
        if (errors * last).sum() < -0.5 * (last**2).sum():
            pace = max(0.7 * pace, 0.2)
        last = errors
        scale = np.linalg.cholesky(identity + min(pace, 0.999999) * excess)
        shift = shift.then(Placement(pace * mean[:, :, 0], scale))
    raise np.linalg.LinAlgError("the quadrature nodes did not settle")


def _leap(integral: Integral) -> Placement | None:
    """Move outer nodes that miss their posterior to the top of a parabola through its logs.

    With thousands of inner groups, the joint mode can lie many SDs from the outer effect's own
    posterior. Moments would creep there, one span of the nodes at a time.
    """
    model = integral.model
    size, rule = model.outer_size, model.rule
    if not size or np.abs(integral.moments[:, 0, 1 : 1 + size]).max() < 0.5:
        return None
    basis = rule.basis[:: rule.shape[1], : 1 + size]
    products = (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
    parabola: Array = np.linalg.lstsq(products, integral.outer_logs.T)[0].T
    parabola = parabola.reshape(-1, 1 + size, 1 + size)
    curvature = -2 * parabola[:, 1:, 1:]
    if not np.isfinite(curvature).all() or np.linalg.eigvalsh(curvature).min() <= 0:
        return None
    covariance = np.linalg.inv(curvature)
    leap = Placement.standard(model.inner.count, model.size)
    leap.mean[:, :size] = (2 * covariance @ parabola[:, 1:, :1])[model.parent.codes, :, 0]
    leap.scale[:, :size, :size] = np.linalg.cholesky(covariance)[model.parent.codes]
    return leap

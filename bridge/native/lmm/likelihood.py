"""The ML and REML likelihoods, with the coefficients profiled out."""

from functools import cache

import numpy as np

from bridge.native.arrays import Array, Summer, central_hessian, jacobian
from bridge.native.lmm.elimination import Elimination, Problem
from bridge.native.optimise import Point


def solve(total: Array) -> tuple[Array, Array]:
    """inv(X' inv(V) X), and the vector (-b, 1) that turns [X y] into residuals."""
    covariance = np.linalg.inv(total[:-1, :-1])
    return covariance, np.append(-covariance @ total[:-1, -1], 1)


def weight_on_total(total: Array, *, residual: bool, restricted: bool) -> Array:
    """The derivative in `total` of r' inv(V) r, of log|X' inv(V) X|, or of their sum."""
    covariance, to_residual = solve(total)
    return residual * np.outer(to_residual, to_residual) + restricted * np.pad(covariance, (0, 1))


class ProfileLikelihood:
    """Its parameters are the levels', outermost first, then the residual structure's."""

    def __init__(self, problem: Problem, restricted: bool) -> None:
        self.problem, self.restricted = problem, restricted
        self.residual_at = slice(-len(problem.structure.start), None)

    def phi(self, theta: Array) -> Array:
        factors = [level.factor(theta) for level in self.problem.levels]
        entries = self.problem.structure.entries(theta[self.residual_at])
        return np.concatenate([*((factor @ factor.T).ravel() for factor in factors), entries])

    def _gradient(self, state: Elimination) -> Array:
        return (
            -state.gradient(weight_on_total(state.total, residual=True, restricted=self.restricted))
            / 2
        )

    def __call__(self, theta: Array) -> Point:
        phi = self.phi(theta)
        state = Elimination(self.problem, phi)
        pivots = np.diag(np.linalg.cholesky(state.total))
        count = len(self.problem.columns) - self.restricted * (len(pivots) - 1)
        deviance = count * np.log(2 * np.pi) + state.log_determinant + pivots[-1] ** 2
        deviance += self.restricted * 2 * np.log(pivots[:-1]).sum()
        on_phi = cache(lambda: self._gradient(state))

        def hessian() -> Array:
            slopes = jacobian(self.phi, theta)
            linear = jacobian(
                lambda step: self._gradient(Elimination(self.problem, phi + slopes @ step)),
                0 * theta,
            )
            bent = central_hessian(lambda at: on_phi() @ jacobian(self.phi, at), theta, 1e-5)
            return slopes.T @ linear + bent

        return Point(-deviance / 2, lambda: on_phi() @ jacobian(self.phi, theta), hessian)

    def scores(self, theta: Array, units: Summer) -> Array:
        """The ML score of each independent unit, in the coefficients and then in theta."""
        problem = self.problem
        state = Elimination(problem, self.phi(theta), by_row=True)
        adjoint = state.adjoint(weight_on_total(state.total, residual=True, restricted=False))
        assert adjoint.on_rows is not None
        slopes = jacobian(self.phi, theta)
        on_theta = np.zeros((units.count, len(theta)))
        for level, start, part in zip(
            problem.levels, problem.entry_starts, adjoint.on_levels, strict=False
        ):
            to_units = Summer(units.codes[level.sum.first_rows], units.count)
            on_theta += (
                to_units(part.reshape(len(part), -1)) @ slopes[start : start + level.size**2]
            )
        for batch, part in zip(problem.structure.batches, adjoint.on_blocks, strict=True):
            to_units = Summer(units.codes[batch.rows[:, 0]], units.count)
            for at, slope in enumerate(slopes[problem.entry_starts[-1] :].T):
                on_theta[:, at] += to_units(
                    (part * slope[batch.patterns][batch.which]).sum(axis=(1, 2))
                )
        x = problem.columns[:, -problem.width : -1]
        return np.hstack([units(x * adjoint.on_rows[:, -1:]), -on_theta / 2])

    def effects(self, theta: Array) -> list[Array]:
        """Best linear unbiased predictions of the user's effects, outermost level first."""
        state = Elimination(self.problem, self.phi(theta), by_row=True)
        adjoint = state.adjoint(weight_on_total(state.total, residual=True, restricted=False))
        pairs = zip(self.problem.levels, adjoint.on_cross_products, strict=True)
        return [-part[:, :, -1] @ level.transform.T for level, part in pairs][::-1]

"""Analytic derivatives of the quadrature sum against differences of the sum itself."""

import numpy as np
import pytest

from bridge.job import Job
from bridge.native.glmm import marginal as glmm
from bridge.native.glmm.derivatives import held_derivatives, total_scores
from bridge.native.glmm.integral import Integral, Integrand
from cross_checks.support import simulated_trial

MODELS = [
    "meologit grade x || site: x, covariance(unstructured) || id:",
    "meglm grade x || site:, family(ordinal) link(cloglog)",
    "meprobit cured x || site: || id: x",
    "menbreg count x || site: || id:",
    "meglm cost x || site: x, link(log)",
]


def differences(function, at, step=1e-5):
    return np.array(
        [(function(at + h) - function(at - h)) / (2 * step) for h in step * np.eye(len(at))]
    )


@pytest.fixture(params=MODELS)
def start(request, monkeypatch):
    """A model's likelihood, and a point away from its maximum."""
    caught = []

    def catch(likelihood, theta, **settings):
        caught.append((likelihood, theta + 0.05))
        raise np.linalg.LinAlgError

    monkeypatch.setattr(glmm, "maximise", catch)
    Job(f"{request.param}, intmethod(mcaghermite) intpoints(3)", simulated_trial()).execute()
    return caught[0]


def test_score_and_hessian_with_the_nodes_held(start):
    likelihood, theta = start
    nodes = likelihood.integral(theta).nodes

    def held(at):
        return Integral(Integrand(likelihood.model, at), nodes)

    scores, hessian = held_derivatives(held(theta))
    np.testing.assert_allclose(
        scores.sum(axis=0), differences(lambda at: held(at).value, theta), atol=1e-5
    )
    expected = differences(lambda at: held_derivatives(held(at))[0].sum(axis=0), theta)
    np.testing.assert_allclose(hessian, expected, atol=1e-5, rtol=1e-6)


def test_score_with_the_nodes_following_the_mode(start):
    likelihood, theta = start
    expected = differences(lambda at: likelihood.integral(at).value, theta)
    np.testing.assert_allclose(
        total_scores(likelihood.integral(theta)).sum(axis=0), expected, atol=1e-5
    )

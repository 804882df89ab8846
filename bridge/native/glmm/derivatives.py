"""Analytic derivatives of the quadrature sum.

With the nodes held in v, the predictor is linear in every parameter. The score is then the
posterior mean of the rows' scores, and the Hessian is the posterior mean of theirs plus the
posterior covariance of the scores.
"""

import itertools

import numpy as np
from scipy import sparse

from bridge.native.arrays import Array, Summer, transposed
from bridge.native.glmm.integral import Chunk, Integral, Model
from bridge.native.likelihood import EVERY_ROW


def _scale_scores(model: Model, on_loadings: Array, rows: slice = EVERY_ROW) -> Array:
    """From derivatives in a row's loadings to those in the covariance parameters."""
    products = model.z[rows, :, None] * on_loadings[:, None, :]
    return (
        products.reshape(len(products), -1) @ model.generators.reshape(len(model.generators), -1).T
    )


def _by_group_and_node(design: Array, derivative: Array, groups: Summer) -> Array:
    """Sum design[i, p] * derivative[i, k] over each group's rows: shape (groups, p, k)."""
    count, width = design.shape
    if count > 50 * groups.count:
        edges = np.searchsorted(groups.codes, np.arange(groups.count + 1))
        return np.array([design[a:b].T @ derivative[a:b] for a, b in itertools.pairwise(edges)])
    targets = (groups.codes[:, None] * width + np.arange(width)).ravel()
    spread = sparse.csc_array(
        (design.ravel(), targets, np.arange(count + 1) * width), shape=(groups.count * width, count)
    )
    return (spread @ derivative).reshape(groups.count, width, derivative.shape[1])


def held_derivatives(integral: Integral) -> tuple[Array, Array]:
    """Each outer group's score, and the Hessian, with the nodes held."""
    model = integral.model
    count, (outer_nodes, inner_nodes) = model.scales.stop, model.rule.shape
    hessian = np.zeros((count, count))
    by_outer_node = np.zeros((model.top.count, count, outer_nodes))
    for chunk in model.chunks:
        first, second = model.family.derivatives(chunk.rows, *integral.indices(chunk))
        posterior = integral.posterior(chunk.groups)
        affine = integral.nodes.affine[chunk.groups]
        hessian += _mean_hessian(model, chunk, second, posterior[chunk.sum.codes], affine)

        scores: Array = np.zeros((len(posterior), count, outer_nodes * inner_nodes))
        for (design, at), derivative in zip(model.rows.parts, first, strict=True):
            scores[:, at] += _by_group_and_node(design[chunk.rows], derivative, chunk.sum)
        pull = _by_group_and_node(model.z[chunk.rows], first[0], chunk.sum)
        v = affine @ model.rule.basis.T
        for at, effect, dimension in zip(*np.nonzero(model.generators), strict=True):
            scores[:, model.scales.start + at] += pull[:, effect] * v[:, dimension]

        scores = scores.reshape(len(posterior), count, outer_nodes, inner_nodes)
        means = np.einsum("jpkl,jkl->jpk", scores, integral.conditional[chunk.groups])
        scores -= means[..., None]
        deviations = scores.reshape(len(posterior), count, -1) * np.sqrt(posterior)[:, None, :]
        hessian += _cross_product(deviations)
        parents = model.parent.codes[chunk.groups]
        by_outer_node[parents[0] : parents[-1] + 1] += Summer(parents - parents[0])(means)

    scores = np.einsum("gpk,gk->gp", by_outer_node, integral.outer_posterior)
    deviations = (by_outer_node - scores[:, :, None]) * np.sqrt(integral.outer_posterior)[
        :, None, :
    ]
    return scores, hessian + _cross_product(deviations)


def _cross_product(deviations: Array) -> Array:
    flat = deviations.transpose(1, 0, 2).reshape(deviations.shape[1], -1)
    return flat @ flat.T


def _mean_hessian(
    model: Model,
    chunk: Chunk,
    second: dict[tuple[int, int], Array],
    posterior: Array,
    affine: Array,
) -> Array:
    rows, scales, plain = chunk.rows, model.scales, slice(0, model.scales.start)
    weighted = {key: value * posterior for key, value in second.items()}
    means = {key: value @ model.rule.basis for key, value in weighted.items()}
    hessian = np.zeros((scales.stop, scales.stop))
    hessian[plain, plain] = model.rows.hessian(
        {key: value[:, :1] for key, value in means.items()}, rows
    )

    # eta's derivative in a covariance parameter is `slopes @ (1, x)`.
    slopes = np.tensordot(model.z[rows], model.generators, (1, 1)) @ affine[chunk.sum.codes]
    for index, (design, at) in enumerate(model.rows.parts):
        hessian[at, scales] += design[rows].T @ np.einsum("itb,ib->it", slopes, means[0, index])
    hessian[scales, plain] = hessian[plain, scales].T
    bent = slopes @ model.rule.moments(weighted[0, 0])
    hessian[scales, scales] = np.tensordot(bent, slopes, ((0, 2), (0, 2)))
    return hessian


def total_scores(integral: Integral) -> Array:
    """Each outer group's score when the nodes follow the mode m and the curvature H.

    The nodes are m + C x with C C' = inv(H). To the held score this adds the effect of dm, by the
    implicit function theorem, and of dC = -C Phi(C' dH C), Phi taking the lower triangle with
    half the diagonal. Vectors are kept in units of x, in which H is the identity.
    """
    model, integrand, nodes = integral.model, integral.integrand, integral.nodes
    codes, outer, own, parent = model.inner.codes, model.outer, model.own, model.parent
    pieces = []
    for chunk in model.chunks:
        first, _ = model.family.derivatives(chunk.rows, *integral.indices(chunk))
        posterior = integral.posterior(chunk.groups)[chunk.sum.codes]
        pieces.append([(derivative * posterior) @ model.rule.basis for derivative in first])
    means = [np.concatenate(index) for index in zip(*pieces, strict=True)]

    # The posterior mean of (the integrand's gradient in x) times (1, x).
    c = integral.coordinates[:, 1:]
    mean_v = nodes.affine @ integral.moments
    slope = (
        model.inner(c[:, :, None] * means[0][:, None, :])
        - transposed(nodes.scale[:, own]) @ mean_v[:, own]
    )
    slope[:, outer] = (
        parent(slope[:, outer])[parent.codes]
        - transposed(nodes.scale[:, outer, outer]) @ mean_v[:, outer]
    )
    lower = np.tril(slope[:, :, 1:] + np.eye(model.size))
    on_curvature = (lower + transposed(np.tril(lower, -1))) / 2
    bent = np.einsum("iab,ib->ia", on_curvature[codes], c)
    leverage = np.einsum("ia,ia->i", bent, c)[:, None]

    at_mode, step = integral.coordinates[:, :1], 1e-4 * model.family.unit
    (pull, *_), second = model.family.derivatives(EVERY_ROW, at_mode, *integrand.extras)
    above, below = (
        model.family.derivatives(EVERY_ROW, at_mode + h, *integrand.extras)[1]
        for h in (step, -step)
    )
    third = [(above[0, r] - below[0, r]) / (2 * step) for r in range(len(means))]

    on_mode = model.inner(leverage * third[0] * c)
    on_mode[:, outer] = parent(on_mode[:, outer])[parent.codes]
    on_mode = (on_mode + slope[:, :, 0])[codes]
    reach = np.einsum("ia,ia->i", on_mode, c)[:, None]
    moving = [leverage * third[r] + reach * second[0, r] for r in range(len(means))]

    in_x = np.hstack([moving[0], 2 * second[0, 0] * bent + pull * on_mode])
    on_loadings = np.einsum("iab,ib->ia", nodes.affine[codes], means[0] + in_x)
    plain = model.rows.row_scores(
        [mean[:, :1] + extra for mean, extra in zip(means, moving, strict=True)]
    )
    return np.hstack([model.top(plain), model.top(_scale_scores(model, on_loadings))])

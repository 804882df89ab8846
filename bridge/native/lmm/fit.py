"""Fit a LinearMixed Spec."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import linalg

from bridge.native.arrays import Array, Summer
from bridge.native.design import Design
from bridge.native.fit import Estimates, Fit, chi2_test, coefficients, f_test, lr_test
from bridge.native.lmm.elimination import Elimination, Problem
from bridge.native.lmm.likelihood import ProfileLikelihood, solve
from bridge.native.lmm.residuals import UNCORRELATED, build_structure
from bridge.native.lmm.small_sample import SmallSample
from bridge.native.optimise import Maximum, maximise
from bridge.native.random_effects import (
    MultilevelDetails,
    RandomLevel,
    group_table,
    onto_boundary,
    random_levels,
    singular_notes,
    spread_estimates,
)
from bridge.native.sample import Sample
from bridge.native.sandwich import meat
from bridge.spec.errors import FitError
from bridge.spec.multilevel import LinearMixed

UNIDENTIFIED = 1e-6  # less curvature than this, and the data do not determine a parameter


def _highest_peak(likelihood: ProfileLikelihood, levels: list[RandomLevel]) -> Maximum:
    """A weakly determined variance can have one maximum at zero and another inside."""
    problem = likelihood.problem
    scales = np.concatenate([np.zeros(0), *(level.is_scale for level in levels)])

    def climb(share: float | Array) -> Maximum:
        start = np.append(
            np.sqrt(share / max(problem.starts[-1], 1)) * scales, problem.structure.start
        )
        return maximise(likelihood, start, flat_below=UNIDENTIFIED, style="sparing")

    best = climb(0.5)
    at = np.flatnonzero(scales)
    if (
        np.abs(best.theta[at]) < 2 * np.linalg.norm(best.root[at], axis=1)
    ).any() or not best.converged:
        alone = [np.where(np.arange(len(scales)) == own, 10.0, 1e-3) for own in at if len(at) > 1]
        for other in (climb(1e-3), climb(10.0), *map(climb, alone)):
            if other.converged and other.value > best.value + (1e-7 if best.converged else -1e-7):
                best = other
    return best


def fit_linear_mixed(spec: LinearMixed, frame: pd.DataFrame) -> Fit:
    sample = Sample.of(spec, frame)
    design = Design(spec.predictor, sample.data).settle(sample.data)
    x, y, restricted = design.basis, sample[spec.outcome], spec.method == "reml"
    count, width = x.shape
    # The work is done on least-squares residuals of unit size, which keeps cross-products exact.
    least_squares = x.T @ y / count
    unit = float(np.sqrt(np.mean((y - x @ least_squares) ** 2)))
    if count <= width or unit < 1e-12 * np.abs(y).max():
        raise FitError("the fixed effects fit the outcome exactly, so no variance is left.")
    standard = (y - x @ least_squares) / unit

    levels = random_levels(spec.levels, sample.data)
    structure = build_structure(spec, sample.data, standard, unit)
    problem = Problem(levels, structure, np.column_stack([x, standard]))
    likelihood = ProfileLikelihood(problem, restricted)
    best = _highest_peak(likelihood, levels)
    theta = onto_boundary(best.theta, levels)
    undetermined = best.flat.size > 0
    if structure.has_vanished(theta, best.flat):
        theta[-1], undetermined = UNCORRELATED, False
    converged = best.converged and not undetermined
    for level in levels:
        level.transform = level.transform * unit

    covariance, to_residual = solve(Elimination(problem, likelihood.phi(theta)).total)
    small = None
    if spec.df_method and converged:
        observed = best.root if spec.df_information == "observed" else None
        small = SmallSample(likelihood, theta, spec.df_method == "kenward-roger", observed)
        covariance = small.covariance
    root = linalg.block_diag(np.linalg.cholesky(covariance), best.root)
    statistics: dict[str, float | None] = {}
    robust = None
    if spec.sandwich and converged:
        units = levels[0].sum if levels else None
        scores = likelihood.scores(theta, units or Summer(np.arange(count)))
        robust = meat(spec.sandwich, root, scores, sample, units)
        statistics |= robust.statistics
    gamma, spread_root = least_squares - unit * to_residual[:-1], root[width:]
    fixed = coefficients(design, gamma, slice(None), unit * root[:width])

    def small_sample(rows: Array) -> tuple[float, float]:
        assert small is not None
        return small.test(rows @ design.transform)

    if small is not None:
        dfs = {
            cell.name: small_sample(row[None])[1]
            for cell, row in zip(design.estimated, np.eye(width), strict=True)
        }
        fixed = replace(
            fixed, parameters=tuple(replace(p, df=dfs.get(p.name)) for p in fixed.parameters)
        )
        chi2, tested = fixed.wald(design.slopes), len(design.slopes)
        scale, df = small_sample(np.eye(width)[:tested]) if tested else (1.0, None)
        statistics |= f_test(chi2 and chi2 * scale, tested, df)
        statistics |= {
            "df_min": min(dfs.values()),
            "df_avg": sum(dfs.values()) / len(dfs),
            "df_max": max(dfs.values()),
        }
    else:
        chi2 = (robust.around(fixed) if robust else fixed).wald(design.slopes)
        statistics |= chi2_test("wald_", chi2, len(design.slopes))

    def estimates(as_sd: bool) -> Estimates:
        found = fixed
        for spread in (spread for level in levels for spread in level.spreads()):
            found += spread_estimates(spread, as_sd, theta, spread_root)
        at = likelihood.residual_at
        found += structure.estimates(as_sd, theta[at], spread_root[at])
        return robust.around(found) if robust else found

    effective = count - restricted * width
    if len(theta) > 1 and not spec.sandwich:
        null = (
            -effective / 2 * (1 + np.log(2 * np.pi * count / effective))
            - restricted * width * np.log(count) / 2
        )
        one_variance = len(theta) == 2 and bool(problem.levels)
        statistics |= lr_test(
            best.value, null, len(theta) - 1, halved=one_variance and theta[0] != 0
        )
    loglik = (
        best.value - effective * np.log(unit) + restricted * np.linalg.slogdet(design.transform)[1]
    )
    fit = Fit(
        spec, estimates(spec.spread == "sd"), sample, loglik, statistics, (design,), converged
    )
    fit.details = MultilevelDetails(
        levels,
        theta,
        spread_root @ robust.root if robust else spread_root,
        estimates,
        lambda: likelihood.effects(theta),
        small_sample if small else None,
    )
    if small is not None:
        plain = np.pad(unit * np.linalg.cholesky(small.plain), ((0, 0), (0, root.shape[1] - width)))
        rest = Estimates(
            fit.estimates.parameters[len(design.cells) :], fit.estimates.root[len(design.cells) :]
        )
        fit.details = replace(
            fit.details, unadjusted=coefficients(design, gamma, slice(None), plain) + rest
        )
    fit.notes += singular_notes(problem.levels, theta)
    if undetermined:
        fit.notes.append(
            "The data do not determine every variance parameter, or a residual variance runs to "
            "zero. Try a simpler structure."
        )
    if levels:
        statistics["n_groups"] = levels[0].sum.count
        fit.tables["groups"] = group_table(levels)
    return fit

"""Generalised linear models, on statsmodels' families and links.

Newton steps replace its IRLS, which is slow, stops on the deviance, and cannot tell a
coefficient that runs to infinity.
"""

import warnings
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bridge.native.arrays import Array, weighted_cross_product
from bridge.native.design import Design
from bridge.native.fit import Estimates, Fit, Statistics, chi2_test, coefficients, lr_test
from bridge.native.likelihood import FLAT_PER_ROW
from bridge.native.optimise import OUT_OF_RANGE, Maximum, Point, decompose, maximise
from bridge.native.sample import Sample
from bridge.native.sandwich import meat
from bridge.spec.errors import FitError
from bridge.spec.multilevel import GeneralisedMixed
from bridge.spec.regression import Glm

_LINKS = {
    "identity": "Identity", "log": "Log", "logit": "Logit", "probit": "Probit",
    "cloglog": "CLogLog", "inverse": "InversePower", "logc": "LogC",
}  # fmt: skip


def link_function(name: str) -> Any:
    from statsmodels.genmod.families import links

    return getattr(links, _LINKS[name])()


def _family(spec: Glm) -> Any:
    from statsmodels.genmod import families

    link = link_function(spec.link)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that a link may leave the family's range; we check
        if spec.family == "nbinomial":
            return families.NegativeBinomial(link, alpha=spec.alpha, check_link=False)
        return getattr(families, spec.family.title())(link, check_link=False)


def successes_and_trials(spec: Glm | GeneralisedMixed, sample: Sample) -> tuple[Array, Array]:
    y = sample[spec.outcome]
    if isinstance(spec.trials, str):
        return y, sample[spec.trials]
    return y if spec.trials else (y != 0) * 1.0, np.full(len(y), float(spec.trials or 1))


class Deviance:
    """Minus half the deviance, in units that suit the optimiser."""

    def __init__(self, spec: Glm, sample: Sample, x: Array, offset: Array) -> None:
        self.spec, self.family, self.x, self.offset = spec, _family(spec), x, offset
        self.y, self.trials = sample[spec.outcome], np.ones(len(x))
        if spec.family == "binomial":
            successes, self.trials = successes_and_trials(spec, sample)
            self.y = successes / self.trials
        self.prior = sample.weights * self.trials
        self.mean = float(np.average(self.y, weights=self.prior))
        self.divisor = float(self.prior.mean())
        self.can_run_off = spec.family not in ("gaussian", "gamma") and spec.link not in (
            "identity",
            "inverse",
        )
        if spec.family == "gaussian":
            self.divisor *= self.y.var()
        self.flat_below = FLAT_PER_ROW * len(x) * self.can_run_off

    def fitted(self, gamma: Array) -> tuple[Array, Array]:
        eta = self.x @ gamma + self.offset
        return eta, self.family.link.inverse(eta)

    def deviance(self, mu: Array) -> float:
        return float(self.family.deviance(self.y, mu, var_weights=self.prior))

    def row_derivatives(self, eta: Array, mu: Array, observed: bool = True) -> tuple[Array, Array]:
        """Each row's score and information in eta, at unit dispersion."""
        link, variance = self.family.link, self.family.variance(mu)
        if (self.spec.family, self.spec.link) in (("poisson", "log"), ("binomial", "logit")):
            return self.prior * (self.y - mu), self.prior * variance
        slope = link.inverse_deriv(eta)
        information = slope**2 / variance
        if observed:
            bend = link.inverse_deriv2(eta) - information * self.family.variance.deriv(mu)
            information = information - (self.y - mu) * bend / variance
        return self.prior * (self.y - mu) * slope / variance, self.prior * information

    def in_range(self, eta: Array, mu: Array) -> bool:
        if self.spec.family == "gaussian" or self.spec.link in ("logit", "probit", "cloglog"):
            return True
        return bool(mu.min() > 0 and (self.spec.family != "binomial" or mu.max() < 1))

    def __call__(self, gamma: Array) -> Point:
        eta, mu = self.fitted(gamma)
        if not self.in_range(eta, mu):
            return OUT_OF_RANGE
        rows = cache(lambda: self.row_derivatives(eta, mu))
        return Point(
            -self.deviance(mu) / 2 / self.divisor,
            lambda: rows()[0] @ self.x / self.divisor,
            lambda: -weighted_cross_product(self.x, rows()[1]) / self.divisor,
        )

    def maximise(self) -> Maximum:
        link = self.family.link
        with np.errstate(all="ignore"):
            centre = link(np.array([self.mean]))[0]
            target = (
                self.y if (self.spec.family, self.spec.link) == ("gaussian", "identity") else centre
            )
            start = self.x.T @ (target - self.offset) / len(self.x)
            if self.spec.link in ("log", "logc") and not self.in_range(*self.fitted(start)):
                start = self.x.T @ np.full(len(self.x), centre - self.offset.max()) / len(self.x)
        return maximise(self, start, flat_below=self.flat_below)

    def loglik(self, mu: Array, weights: Array) -> float:
        if self.spec.family == "gaussian":
            total = weights.sum()
            return float(-total / 2 * (1 + np.log(2 * np.pi * self.deviance(mu) / total)))
        if self.spec.family == "binomial":
            y, trials = self.y * self.trials, self.trials
            ways = (
                special.gammaln(trials + 1)
                - special.gammaln(y + 1)
                - special.gammaln(trials - y + 1)
            )
            return float(weights @ (ways + special.xlogy(y, mu) + special.xlog1py(trials - y, -mu)))
        return float(weights @ self.family.loglike_obs(self.y, mu))


def _without_perfect_prediction(
    design: Design, sample: Sample, success: Array
) -> tuple[Sample, list[str]]:
    keep, notes = np.ones(len(success), dtype=bool), []
    cells = [cell for cell in design.estimated if cell.levels or cell.continuous]
    cells += [cell for cell in design.reference_cells if not cell.continuous]
    while True:
        for cell in cells:
            values = cell.values(sample.data, len(keep))
            low, high = values[keep].min(), values[keep].max()
            candidates = {"!= 0": values != 0} if low >= 0 or high <= 0 else {}
            if cell not in design.reference_cells and np.isin(values[keep], (low, high)).all():
                candidates |= {f"== {value:g}": values == value for value in (low, high)}
            perfect = [
                (text, rows & keep)
                for text, rows in candidates.items()
                if low < high and (rows & keep).any() and np.ptp(success[rows & keep]) == 0
            ]
            if perfect:
                text, rows = perfect[0]
                outcome = "success" if success[rows][0] else "failure"
                notes.append(
                    f"{cell.name} {text} predicts {outcome} perfectly, so {rows.sum()} rows were"
                    " not used."
                )
                keep &= ~rows
                if not keep.any() or np.ptp(success[keep]) == 0:
                    raise FitError(f"{cell.name} predicts the outcome perfectly.")
                break
        else:
            return sample.subset(np.flatnonzero(keep)), notes


def likelihood_summary(
    estimates: Estimates, design: Design, loglik: float, null: float | None, robust: bool
) -> Statistics:
    summary: Statistics = (
        {} if null is None else {"loglik_null": null, "pseudo_r2": 1 - loglik / null}
    )
    if null is None or robust:
        return summary | chi2_test("wald_", estimates.wald(design.slopes), len(design.slopes))
    return summary | lr_test(loglik, null, len(design.slopes))


def fit_glm(spec: Glm, frame: pd.DataFrame) -> Fit:
    sample = offered = Sample.of(spec, frame)
    design = Design(spec.predictor, sample.data)
    notes: list[str] = []
    statistics: Statistics = {}
    if spec.drop_perfect:
        sample, notes = _without_perfect_prediction(
            design, sample, successes_and_trials(spec, sample)[0]
        )
        statistics["n_dropped"] = offered.n - sample.n
    design.settle(sample.data)
    model = Deviance(spec, sample, design.basis, design.offset(sample.data))
    best = model.maximise()
    eta, mu = model.fitted(best.theta)

    df_resid = sample.n - len(best.theta)
    deviance = model.deviance(mu)
    pearson = float(model.prior @ ((model.y - mu) ** 2 / model.family.variance(mu)))
    scale = spec.scale
    if isinstance(scale, str):
        if df_resid <= 0:
            raise FitError(
                "there are no more rows than coefficients, so no scale can be estimated."
            )
        scale = (pearson if scale == "pearson" else deviance) / df_resid
    scores, information = model.row_derivatives(eta, mu, spec.information == "observed")
    root, flat = decompose(
        weighted_cross_product(model.x, information), model.flat_below * model.divisor
    )
    root = root * (1 if spec.sandwich else np.sqrt(scale))
    estimates = coefficients(design, best.theta, slice(None), root, flat)
    if spec.sandwich:
        robust = meat(spec.sandwich, root, model.x * scores[:, None], sample)
        estimates, statistics = robust.around(estimates), statistics | robust.statistics
    with np.errstate(divide="ignore"):
        loglik = model.loglik(mu, sample.weights)

    if spec.summary == "deviance":
        statistics |= {
            "df_resid": df_resid, "scale_parameter": scale,
            "deviance": deviance, "pearson": pearson,
            "aic": 2 * (len(best.theta) - loglik) / sample.n,
            "bic": deviance - df_resid * np.log(sample.n),
        }  # fmt: skip
        statistics |= likelihood_summary(estimates, design, loglik, None, True)
    else:
        null = None
        if spec.predictor.constant:
            bare = Deviance(spec, sample, model.x[:, -1:], model.offset)
            null = bare.loglik(bare.fitted(bare.maximise().theta)[1], sample.weights)
        statistics |= likelihood_summary(estimates, design, loglik, null, spec.sandwich is not None)

    converged = best.converged and not (flat.size and not model.can_run_off)
    if flat.size and not root.size:
        converged = False
        notes.append("The model predicts the outcome perfectly.")
    elif (
        not converged
        and spec.family != "gaussian"
        and spec.link not in ("logit", "probit", "cloglog")
    ):
        notes.append("The maximum may need an impossible mean, such as a risk above 1.")
    return Fit(spec, estimates, sample, loglik, statistics, (design,), converged, notes=notes)

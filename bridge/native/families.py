"""Response distributions for the likelihoods that we write ourselves.

A family sees *indices*, each linear in the parameters: first the predictor eta, of shape
(rows, nodes), then its own extras, of shape (rows, 1), such as a row's two cutpoints.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from bridge.native.arrays import Array

Rows = slice
Derivatives = tuple[list[Array], dict[tuple[int, int], Array]]  # second ones keyed (r, s), r <= s
_FAR = 1e4  # stands for an infinite cutpoint
_LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)


@dataclass(frozen=True)
class Latent:
    """The distribution behind a binary or ordinal link."""

    log_cdf: Callable[[Array], Array]
    log_sf: Callable[[Array], Array]
    log_pdf: Callable[[Array], Array]
    pdf_slope: Callable[[Array], Array]  # f'/f
    quantile: Callable[[Array], Array]
    variance: float


def _softplus(x: Array) -> Array:
    """log(1 + exp(x)), in place where it can be: quadrature spends most of its time here."""
    value = np.exp(x)
    np.log1p(value, out=value)
    return value if value.max(initial=0) < np.inf else np.where(x > 700, x, value)


def _exp(x: Array) -> Array:
    return np.exp(np.minimum(x, 300))


LATENT = {
    "logit": Latent(
        lambda x: -_softplus(-x), lambda x: -_softplus(x), lambda x: x - 2 * _softplus(x),
        lambda x: -np.tanh(x / 2), special.logit, np.pi**2 / 3,
    ),
    "probit": Latent(
        special.log_ndtr, lambda x: special.log_ndtr(-x), lambda x: -x * x / 2 - _LOG_ROOT_2PI,
        np.negative, special.ndtri, 1.0,
    ),
    "cloglog": Latent(
        lambda x: np.where(x < -30, x, np.log(-np.expm1(-_exp(np.maximum(x, -30))))),
        lambda x: -_exp(x), lambda x: x - _exp(x), lambda x: 1 - _exp(x),
        lambda p: np.log(-np.log1p(-p)), np.pi**2 / 6,
    ),
}  # fmt: skip


def _mirrored(latent: Latent) -> Latent:
    return Latent(
        lambda x: latent.log_sf(-x), lambda x: latent.log_cdf(-x), lambda x: latent.log_pdf(-x),
        lambda x: -latent.pdf_slope(-x), lambda p: -latent.quantile(1 - p), latent.variance,
    )  # fmt: skip


LATENT["loglog"] = _mirrored(LATENT["cloglog"])


class Family:
    """`extras[r] @ own + shifts[r]` is index r + 1, for the family's `own` parameters."""

    unit = 1.0  # a large change in eta

    def __init__(self, y: Array) -> None:
        self.y = y[:, None]
        self.extras: list[Array] = []
        self.shifts: list[Array | float] = []
        self.start = np.zeros(0)

    def extra_indices(self, own: Array) -> list[Array]:
        return [
            (design @ own + shift)[:, None]
            for design, shift in zip(self.extras, self.shifts, strict=True)
        ]

    def typical_eta(self) -> Array:
        """A rough eta for each row, to regress on for starting values."""
        return np.full(len(self.y), np.log(self.y.mean()))

    def log_density(self, rows: Rows, eta: Array, *extras: Array) -> Array:
        raise NotImplementedError

    def derivatives(self, rows: Rows, eta: Array, *extras: Array) -> Derivatives:
        raise NotImplementedError


class Binomial(Family):
    def __init__(self, successes: Array, trials: Array, link: str) -> None:
        super().__init__(successes)
        self.trials, self.link, self.latent = trials[:, None], link, LATENT[link]
        self.binary = bool((trials == 1).all() and np.isin(successes, (0, 1)).all())
        failures = self.trials - self.y
        self.constant = (
            special.gammaln(self.trials + 1)
            - special.gammaln(self.y + 1)
            - special.gammaln(failures + 1)
        )

    def typical_eta(self) -> Array:
        return np.full(len(self.y), self.latent.quantile(self.y.sum() / self.trials.sum()))

    def log_density(self, rows: Rows, eta: Array, *extras: Array) -> Array:
        y, trials = self.y[rows], self.trials[rows]
        if self.link == "logit":
            if self.binary:
                return -_softplus((1 - 2 * y) * eta)
            return y * eta - trials * _softplus(eta) + self.constant[rows]
        return (
            y * self.latent.log_cdf(eta)
            + (trials - y) * self.latent.log_sf(eta)
            + self.constant[rows]
        )

    def derivatives(self, rows: Rows, eta: Array, *extras: Array) -> Derivatives:
        y, failures = self.y[rows], self.trials[rows] - self.y[rows]
        if self.link == "logit":
            odds = _exp(eta)
            low = 1 / (1 + odds)
            high = odds * low
            return [y * low - failures * high], {(0, 0): -self.trials[rows] * high * low}
        log_pdf, slope = self.latent.log_pdf(eta), self.latent.pdf_slope(eta)
        up = np.exp(log_pdf - self.latent.log_cdf(eta))
        down = _exp(eta) if self.link == "cloglog" else np.exp(log_pdf - self.latent.log_sf(eta))
        return [y * up - failures * down], {
            (0, 0): y * up * (slope - up) - failures * down * (slope + down)
        }


class Poisson(Family):
    def __init__(self, y: Array) -> None:
        super().__init__(y)
        self.constant = -special.gammaln(self.y + 1)

    def log_density(self, rows: Rows, eta: Array, *extras: Array) -> Array:
        return self.y[rows] * eta - _exp(eta) + self.constant[rows]

    def derivatives(self, rows: Rows, eta: Array, *extras: Array) -> Derivatives:
        mean = _exp(eta)
        return [self.y[rows] - mean], {(0, 0): -mean}


class NegativeBinomial(Family):
    """Its own parameter is log(alpha). It stays accurate as alpha goes to zero."""

    def __init__(self, y: Array) -> None:
        super().__init__(y)
        self.constant = -special.gammaln(self.y + 1)
        self.extras, self.shifts, self.start = [np.ones((len(y), 1))], [0.0], np.array([-0.5])

    @staticmethod
    def _rising(y: Array, r: float) -> tuple[Array, Array, Array]:
        """log[Gamma(y + r) / (Gamma(r) r^y)], and two derivatives in log(alpha) = -log(r)."""
        s = y + r
        if r < 1e3:
            value = special.gammaln(s) - special.gammaln(r) - y * np.log(r)
            digamma = special.digamma(s) - special.digamma(r)
            trigamma = special.zeta(2, s) - special.zeta(2, r)
        else:  # Stirling's series, with the differences taken before they can cancel
            inverse = -y / (r * s)  # 1/s - 1/r
            squares = inverse * (1 / s + 1 / r)
            cubes = inverse * (1 / s**2 + 1 / (r * s) + 1 / r**2)
            value = (s - 0.5) * np.log1p(y / r) - y + inverse / 12 - cubes / 360
            digamma = np.log1p(y / r) - inverse / 2 - squares / 12
            trigamma = inverse + squares / 2 + cubes / 6
        return value, y - r * digamma, r * digamma + r * r * trigamma

    def log_density(self, rows: Rows, eta: Array, *extras: Array) -> Array:
        y, log_alpha = self.y[rows], extras[0][0, 0]
        r = np.exp(-log_alpha)
        return (
            self._rising(y, r)[0]
            + self.constant[rows]
            + y * eta
            - (y + r) * _softplus(eta + log_alpha)
        )

    def derivatives(self, rows: Rows, eta: Array, *extras: Array) -> Derivatives:
        y, log_alpha = self.y[rows], extras[0][0, 0]
        r = np.exp(-log_alpha)
        _, first, second = self._rising(y, r)
        share, spread = special.expit(eta + log_alpha), r * _softplus(eta + log_alpha)
        bend = -(y + r) * share * (1 - share)
        return [y - (y + r) * share, first + spread - (y + r) * share], {
            (0, 0): bend,
            (0, 1): bend + r * share,
            (1, 1): second - spread + 2 * r * share + bend,
        }


class Gaussian(Family):
    """Its own parameter is the log of the variance."""

    def __init__(self, y: Array, link: str) -> None:
        super().__init__(y)
        self.log_link = link == "log"
        self.unit = 1.0 if self.log_link else float(y.std())
        self.extras, self.shifts = [np.ones((len(y), 1))], [float(np.log(y.var()))]
        self.start = np.zeros(1)

    def typical_eta(self) -> Array:
        return (
            np.full(len(self.y), np.log(np.abs(self.y).mean())) if self.log_link else self.y[:, 0]
        )

    def log_density(self, rows: Rows, eta: Array, *extras: Array) -> Array:
        residual = self.y[rows] - (_exp(eta) if self.log_link else eta)
        return -(residual**2 * np.exp(-extras[0]) + extras[0]) / 2 - _LOG_ROOT_2PI

    def derivatives(self, rows: Rows, eta: Array, *extras: Array) -> Derivatives:
        mean = _exp(eta) if self.log_link else eta
        slope, curve = (mean, mean) if self.log_link else (np.ones_like(eta), 0.0)
        residual, precision = self.y[rows] - mean, np.exp(-extras[0])
        pull, size = residual * slope * precision, residual**2 * precision / 2
        return [pull, size - 0.5], {
            (0, 0): (residual * curve - slope**2) * precision, (0, 1): -pull, (1, 1): -size,
        }  # fmt: skip


class Ordered(Family):
    """Its own parameters are the cutpoints; its extras are the cuts above and below a row."""

    def __init__(self, y: Array, link: str) -> None:
        self.categories, category = np.unique(y, return_inverse=True)
        super().__init__(category)
        self.latent = LATENT[link]
        cuts = np.arange(len(self.categories) - 1)
        self.extras = [(self.y == cuts) * 1.0, (self.y == cuts + 1) * 1.0]
        self.shifts = [_FAR * (category == len(cuts)), -_FAR * (category == 0)]
        self.start = self.latent.quantile(np.cumsum(np.bincount(category))[:-1] / len(y))

    def typical_eta(self) -> Array:
        return np.zeros(len(self.y))

    def log_density(self, rows: Rows, eta: Array, *extras: Array) -> Array:
        upper, lower = extras[0] - eta, extras[1] - eta
        latent = self.latent
        if latent is LATENT["logit"]:
            return -_softplus(-upper) - _softplus(lower) + np.log(-np.expm1(extras[1] - extras[0]))
        # Work in whichever tail keeps the difference of two probabilities accurate.
        high = upper + lower > 0
        larger = np.where(high, latent.log_sf(lower), latent.log_cdf(upper))
        smaller = np.where(high, latent.log_sf(upper), latent.log_cdf(lower))
        return larger + np.log(-np.expm1(smaller - larger))

    def derivatives(self, rows: Rows, eta: Array, *extras: Array) -> Derivatives:
        upper, lower = extras[0] - eta, extras[1] - eta
        if self.latent is LATENT["logit"]:  # the difference of two logistic curves factorises
            above, below = 1 / (1 + _exp(upper)), 1 / (1 + _exp(-lower))
            narrow = np.broadcast_to(
                1 / np.expm1(np.minimum(extras[0] - extras[1], 300)), eta.shape
            )
            top, bottom, joint = above * (1 - above), below * (1 - below), narrow * (1 + narrow)
            return [below - above, above + narrow, -below - narrow], {
                (0, 0): -top - bottom, (0, 1): top, (0, 2): bottom,
                (1, 1): -top - joint, (1, 2): joint, (2, 2): -bottom - joint,
            }  # fmt: skip
        log_p = self.log_density(rows, eta, *extras)
        a = np.exp(self.latent.log_pdf(upper) - log_p)
        b = np.exp(self.latent.log_pdf(lower) - log_p)
        aa = a * (self.latent.pdf_slope(upper) - a)
        bb = -b * (self.latent.pdf_slope(lower) + b)
        ab = a * b
        return [b - a, a, -b], {
            (0, 0): aa + 2 * ab + bb, (0, 1): -aa - ab, (0, 2): -ab - bb,
            (1, 1): aa, (1, 2): ab, (2, 2): bb,
        }  # fmt: skip


class ZeroInflated(Family):
    """A count family with excess zeros. Its own parameters: the inflation's, then the count's."""

    def __init__(self, count: Family, design: Array, offset: Array, link: str) -> None:
        super().__init__(count.y[:, 0])
        self.count, self.latent = count, LATENT[link]
        self.extras = [np.pad(design, ((0, 0), (0, len(count.start))))]
        self.extras += [np.pad(extra, ((0, 0), (design.shape[1], 0))) for extra in count.extras]
        self.shifts = [offset, *count.shifts]
        self.start = np.concatenate([design.T @ (-0.5 - offset) / len(design), count.start])

    def _branches(
        self, rows: Rows, eta: Array, inflation: Array, *extras: Array
    ) -> tuple[Array, Array]:
        excess = np.where(self.y[rows] == 0, self.latent.log_cdf(inflation), -np.inf)
        return excess, self.latent.log_sf(inflation) + self.count.log_density(rows, eta, *extras)

    def log_density(self, rows: Rows, eta: Array, *extras: Array) -> Array:
        return np.logaddexp(*self._branches(rows, eta, *extras))

    def derivatives(self, rows: Rows, eta: Array, *extras: Array) -> Derivatives:
        """Those of a mixture: the mean of the branches', plus the variance of their scores."""
        excess, counted = self._branches(rows, eta, *extras)
        p, q = special.expit(excess - counted), special.expit(counted - excess)
        log_pdf, slope = self.latent.log_pdf(extras[0]), self.latent.pdf_slope(extras[0])
        up = np.exp(log_pdf - self.latent.log_cdf(extras[0]))
        down = np.exp(log_pdf - self.latent.log_sf(extras[0]))
        (on_eta, *on_rest), own = self.count.derivatives(rows, eta, *extras[1:])
        contrast = [on_eta, -down - up, *on_rest]
        second = {(r + (r > 0), s + (s > 0)): q * value for (r, s), value in own.items()}
        second[1, 1] = p * up * (slope - up) - q * down * (slope + down)
        pairs = [(r, s) for s in range(len(contrast)) for r in range(s + 1)]
        return [q * on_eta, p * up - q * down, *(q * value for value in on_rest)], {
            (r, s): second.get((r, s), 0) + p * q * contrast[r] * contrast[s] for r, s in pairs
        }

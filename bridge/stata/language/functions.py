"""The numeric functions of expressions. Each works on whole columns, with NaN for missing."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bridge.data.missing import ordered

Value = NDArray[Any]  # float64, or object for text; a constant has no dimensions


@dataclass(frozen=True)
class Function:
    """`signature` is a regular expression in n (number), s (string) and a (either)."""

    signature: str
    compute: Callable[..., Any]
    keeps_missing_kind: bool = False


def is_text(value: Value) -> bool:
    return bool(value.dtype == object)


def comparable(value: Value) -> Value:
    return value if is_text(value) else ordered(value)


def _special(name: str) -> Callable[..., Value]:
    def compute(*arguments: Value) -> Value:
        from scipy import special

        return getattr(special, name)(*arguments)

    return compute


def _distribution(name: str, method: str) -> Callable[..., Value]:
    """Stata puts the parameters first and the variate last; SciPy the other way round."""

    def compute(*arguments: Value) -> Value:
        from scipy import stats

        return getattr(getattr(stats, name), method)(arguments[-1], *arguments[:-1])

    return compute


def _round(x: Value, unit: Value | float = 1.0) -> Value:
    return np.where(np.isnan(x) | (unit == 0), x, np.floor(x / unit + 0.5) * unit)


def _cond(test: Value, yes: Value, no: Value, unknown: Value | None = None) -> Value:
    chosen = np.where(test != 0, yes, no)
    return chosen if unknown is None else np.where(np.isnan(test), unknown, chosen)


def _inrange(x: Value, low: Value, high: Value) -> Value:
    if is_text(x):
        return (low <= x) & (x <= high)
    return ~np.isnan(x) & ~(x < low) & ~(x > high)  # a missing bound is no bound


def _missing(*values: Value) -> Value:
    return reduce(np.logical_or, (x == "" if is_text(x) else np.isnan(x) for x in values))


def _irecode(x: Value, *cuts: Value) -> Value:
    return np.where(np.isnan(x), np.nan, sum((x > cut) * 1.0 for cut in cuts))


def _recode(x: Value, *cuts: Value) -> Value:
    chosen = np.select([ordered(x) <= ordered(cut) for cut in cuts], cuts, cuts[-1])
    return np.where(np.isnan(x), x, chosen)


def _normal_density(x: Value, *parameters: Value) -> Value:
    mean = parameters[0] if len(parameters) == 2 else 0.0
    sd = parameters[-1] if parameters else 1.0
    density = np.exp(-0.5 * ((x - mean) / sd) ** 2) / (sd * np.sqrt(2 * np.pi))
    return np.where(sd > 0, density, np.nan)


_ONE_NUMBER: dict[str, Callable[..., Value]] = {
    "abs": np.abs, "exp": np.exp, "expm1": np.expm1, "ln": np.log, "log": np.log,
    "log10": np.log10, "ln1p": np.log1p, "log1p": np.log1p, "sqrt": np.sqrt, "sign": np.sign,
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "asin": np.arcsin, "acos": np.arccos,
    "atan": np.arctan, "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh, "asinh": np.arcsinh,
    "acosh": np.arccosh, "atanh": np.arctanh,
    "logit": _special("logit"), "invlogit": _special("expit"), "logistic": _special("expit"),
    "normal": _special("ndtr"), "invnormal": _special("ndtri"), "invnorm": _special("ndtri"),
    "lnnormal": _special("log_ndtr"), "lngamma": _special("gammaln"),
    "digamma": _special("digamma"),
    "lnfactorial": lambda n: _special("gammaln")(n + 1),
    "cloglog": lambda p: np.log(-np.log1p(-p)), "invcloglog": lambda x: -np.expm1(-np.exp(x)),
    "float": lambda x: x.astype(np.float32).astype(float),
}  # fmt: skip
_ROUNDING = {"int": np.trunc, "trunc": np.trunc, "floor": np.floor, "ceil": np.ceil}

NUMERIC = {name: Function("n", compute) for name, compute in _ONE_NUMBER.items()}
NUMERIC |= {name: Function("n", compute, True) for name, compute in _ROUNDING.items()}
NUMERIC |= {
    "round": Function("nn?", _round, True),
    "mod": Function("nn", lambda x, y: np.where(y > 0, x - y * np.floor(x / y), np.nan)),
    "atan2": Function("nn", np.arctan2),
    "comb": Function("nn", lambda n, k: np.round(_special("comb")(n, k))),
    "reldif": Function("nn", lambda x, y: np.abs(x - y) / (np.abs(y) + 1)),
    "max": Function("nnn*", lambda *values: reduce(np.fmax, values)),
    "min": Function("nnn*", lambda *values: reduce(np.fmin, values)),
    "clip": Function("nnn", lambda x, a, b: np.where(np.isnan(x), x, np.fmin(np.fmax(x, a), b))),
    "cond": Function("naaa?", _cond, True),
    "inlist": Function(
        "aaa*",
        lambda x, *others: reduce(np.logical_or, (comparable(x) == comparable(y) for y in others)),
    ),
    "inrange": Function("aaa", _inrange),
    "missing": Function("aa*", _missing),
    "mi": Function("aa*", _missing),
    "irecode": Function("nnn*", _irecode),
    "recode": Function("nnn*", _recode, True),
    "normalden": Function("nn?n?", _normal_density),
    "binomial": Function("nnn", lambda n, k, p: _distribution("binom", "cdf")(n, p, k)),
    "binomialp": Function("nnn", lambda n, k, p: _distribution("binom", "pmf")(n, p, k)),
    "binomialtail": Function("nnn", lambda n, k, p: _distribution("binom", "sf")(n, p, k - 1)),
    "poisson": Function("nn", _distribution("poisson", "cdf")),
    "poissonp": Function("nn", _distribution("poisson", "pmf")),
    "poissontail": Function("nn", lambda m, k: _distribution("poisson", "sf")(m, k - 1)),
    "ibeta": Function("nnn", _distribution("beta", "cdf")),
    "invibeta": Function("nnn", _distribution("beta", "ppf")),
}
for _stata, _scipy, _signature in (("t", "t", "nn"), ("chi2", "chi2", "nn"), ("F", "f", "nnn")):
    for _name, _method in (
        ("{}", "cdf"), ("{}tail", "sf"), ("inv{}", "ppf"), ("inv{}tail", "isf"), ("{}den", "pdf"),
    ):  # fmt: skip
        NUMERIC[_name.format(_stata)] = Function(_signature, _distribution(_scipy, _method))

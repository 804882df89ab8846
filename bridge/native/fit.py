"""A fitted model, and the tests and limits that turn it into a Result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from scipy import special

from bridge.native.arrays import Array
from bridge.native.design import Design
from bridge.native.sample import Sample
from bridge.spec.result import Estimate, Result, Role, Status, Table

Statistics = dict[str, float | None]
Scale = Literal["plain", "log", "atanh", "logit"]
# To the scale, its slope, and back again.
_SCALES: dict[Scale, tuple[Callable[[float], float], ...]] = {
    "plain": (lambda x: x, lambda x: 1.0, lambda x: x),
    "log": (np.log, lambda x: 1 / x, np.exp),
    "atanh": (np.arctanh, lambda x: 1 / (1 - x * x), np.tanh),
    "logit": (special.logit, lambda x: 1 / (x * (1 - x)), special.expit),
}


@dataclass(frozen=True)
class Parameter:
    name: str
    value: float | None = None
    role: Role = "coefficient"
    status: Status = "estimated"
    limits: Scale = "plain"
    tested: bool = True
    df: float | None = None


@dataclass(frozen=True)
class Estimates:
    """Parameters with their covariance, `root @ root.T`; `root` has a row for each of them.

    Under a sandwich, `noise` is a like root for the least variance that can be told from zero.
    """

    parameters: tuple[Parameter, ...]
    root: Array
    noise: Array | None = None

    @classmethod
    def by_delta_method(
        cls,
        parameters: Sequence[Parameter],
        jacobian: Array,
        root: Array,
        flat: Array | None = None,
    ) -> "Estimates":
        """The one delta method. A parameter that moves along a `flat` direction is infinite."""
        listed = list(parameters)
        if flat is not None and flat.size:
            drift = np.linalg.norm(jacobian @ flat, axis=1)
            for at in np.flatnonzero(drift > 1e-4 * np.linalg.norm(jacobian, axis=1)):
                listed[at] = replace(listed[at], status="infinite")
        return cls(tuple(listed), jacobian @ root)

    def __add__(self, other: "Estimates") -> "Estimates":
        """Join two sets that are functions of the same underlying parameters."""
        return Estimates(self.parameters + other.parameters, np.vstack([self.root, other.root]))

    def without_noise(self) -> "Estimates":
        """A variance that is zero by algebra becomes so, or its rounding would test significant."""
        if self.noise is None:
            return self
        least = np.linalg.norm(self.noise, axis=1)
        cancelled = np.linalg.norm(self.root, axis=1) < least
        parameters = tuple(
            replace(p, value=0.0) if gone and p.value and abs(p.value) < size / 100 else p
            for p, gone, size in zip(self.parameters, cancelled, least, strict=True)
        )
        return Estimates(parameters, np.where(cancelled[:, None], 0, self.root), self.noise)

    def combined(self, parameters: Sequence[Parameter], jacobian: Array) -> "Estimates":
        """Functions of these estimates, given their derivatives."""
        noise = None if self.noise is None else jacobian @ self.noise
        found = Estimates.by_delta_method(parameters, jacobian, self.root)
        return replace(found, noise=noise).without_noise()

    def notes(self) -> list[str]:
        names = [
            p.name
            for at, p in enumerate(self.parameters)
            if p.status == "estimated"
            and self.noise is not None
            and self.noise[at].any()
            and not self.root[at].any()
        ]
        said = (
            f"The robust variance is zero for {_some(names)}, so there is no test: the model fits"
            " the clusters or rows concerned exactly, as when the clusters are also a factor."
        )
        return [said] if names else []

    def with_df(self, df: float | None) -> "Estimates":
        return replace(self, parameters=tuple(replace(p, df=df) for p in self.parameters))

    def positions(self, names: Sequence[str]) -> list[int]:
        known = {parameter.name: at for at, parameter in enumerate(self.parameters)}
        return [known[name] for name in names]

    @property
    def values(self) -> Array:
        """Zero for an omitted term; for an infinite one, where the optimiser left it."""
        return np.array([parameter.value or 0.0 for parameter in self.parameters])

    def terms(self, level: float) -> tuple[Estimate, ...]:
        errors = np.linalg.norm(self.root, axis=1)
        return tuple(
            _term(p, float(error), level) for p, error in zip(self.parameters, errors, strict=True)
        )

    def covariance(self) -> Table:
        kept = [at for at, p in enumerate(self.parameters) if p.status == "estimated"]
        names = tuple(self.parameters[at].name for at in kept)
        return Table(names, names, self.root[kept] @ self.root[kept].T)

    def wald(self, names: Sequence[str]) -> float | None:
        at = self.positions(names)
        if not at or any(self.parameters[i].status != "estimated" for i in at):
            return None
        chi2, rank = quadratic_form(self.values[at], self.root[at])
        return chi2 if rank == len(at) else None


def quadratic_form(values: Array, root: Array, singular: float = 1e-6) -> tuple[float, int]:
    """b' inv(V) b for V = root @ root.T, and the rank of V."""
    errors = np.linalg.norm(root, axis=1)
    errors[errors == 0] = 1
    directions, spreads, _ = np.linalg.svd(root / errors[:, None], full_matrices=False)
    kept = spreads > singular
    along = (directions.T @ (values / errors))[kept] / spreads[kept]
    return float(along @ along), int(kept.sum())


def critical_value(level: float, df: float | None = None) -> float:
    tail = 0.5 + level / 200
    return float(special.ndtri(tail) if df is None else special.stdtrit(df, tail))


def _term(parameter: Parameter, error: float, level: float) -> Estimate:
    name, value, df = parameter.name, parameter.value, parameter.df
    if parameter.status != "estimated" or value is None:
        shown = value if parameter.status == "boundary" else None
        return Estimate(name, parameter.role, parameter.status, shown)
    forward, slope, back = _SCALES[parameter.limits]
    with np.errstate(all="ignore"):
        at = np.float64(value)
        reach = critical_value(level, df) * error * slope(at)
        low, high = (finite(back(forward(at) + side * reach)) for side in (-1, 1))
    statistic = p_value = None
    if parameter.tested and error > 0:
        statistic = value / error
        tail = special.ndtr(-abs(statistic)) if df is None else special.stdtr(df, -abs(statistic))
        p_value = finite(2 * tail)
    return Estimate(
        name, parameter.role, "estimated", value, error, statistic, df, p_value, low, high
    )


def finite(value: float | None) -> float | None:
    return float(value) if value is not None and np.isfinite(value) else None


def chi2_test(prefix: str, chi2: float | None, df: int) -> Statistics:
    p = None if chi2 is None or df == 0 else float(special.chdtrc(df, chi2))
    return {f"{prefix}chi2": chi2, f"{prefix}df": df, f"{prefix}p": p}


def f_test(chi2: float | None, df1: int, df2: float | None) -> Statistics:
    f, df2 = None if chi2 is None or df1 == 0 else finite(chi2 / df1), finite(df2)
    p = None if f is None or df2 is None else finite(special.fdtrc(df1, df2, f))
    return {"F": f, "F_df1": df1, "F_df2": df2, "F_p": p}


def lr_test(loglik: float, null: float, df: int, *, halved: bool = False) -> Statistics:
    """`halved` is for one variance that is off its boundary, however slightly."""
    chi2 = 2 * (loglik - null)
    test = chi2_test("lr_", chi2 if chi2 > 1e-7 else 0.0, df)
    if halved and test["lr_p"] is not None:
        test["lr_p"] /= 2
    return test


def coefficients(
    design: Design,
    theta: Array,
    at: slice,
    root: Array,
    flat: Array | None = None,
    role: Role = "coefficient",
) -> Estimates:
    """A design's terms, from the optimiser's parameters `theta[at]`."""
    jacobian = np.zeros((len(design.cells), len(theta)))
    jacobian[[cell.status == "estimated" for cell in design.cells], at] = design.transform
    parameters = [
        Parameter(
            cell.name, float(value) if cell.status == "estimated" else None, role, cell.status
        )
        for cell, value in zip(design.cells, jacobian @ theta, strict=True)
    ]
    return Estimates.by_delta_method(parameters, jacobian, root, flat)


@dataclass
class Fit:
    spec: Any
    estimates: Estimates
    sample: Sample
    loglik: float | None
    statistics: Statistics
    designs: tuple[Design, ...] = ()  # the main predictor's comes first
    converged: bool = True
    df_resid: float | None = None  # of t and F tests after the fit
    tables: dict[str, Table] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    details: Any = None  # what a family of models keeps for its own post-estimation

    def result(self, level: float) -> Result:
        return Result(
            self.sample.n,
            finite(self.loglik),
            self.estimates.terms(level),
            self.estimates.covariance(),
            {name: finite(value) for name, value in self.statistics.items()},
            self.tables,
            self.converged,
            (
                *self.notes,
                *_status_notes(self.estimates.parameters, self.converged),
                *(self.estimates.notes() if self.converged else ()),
            ),
            self.sample.rows,
        )


@dataclass
class Derived:
    """Estimates made from a fit. Later steps can combine and test them in turn."""

    spec: Any
    estimates: Estimates
    df_resid: float | None
    sample: Sample | None = None
    tables: dict[str, Table] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def result(self, level: float) -> Result:
        return Result(
            self.sample.n if self.sample else None,
            terms=self.estimates.terms(level),
            covariance=self.estimates.covariance(),
            tables=self.tables,
            notes=(*self.notes, *self.estimates.notes()),
            sample=self.sample.rows if self.sample else None,
        )


def _status_notes(parameters: Sequence[Parameter], converged: bool) -> list[str]:
    explanations = {
        "omitted": "Omitted because of collinearity: {}.",
        "empty": "No observations in: {}.",
        "boundary": "On the boundary: {}. The rest is estimated with that held fixed.",
        "infinite": "No finite estimate exists for {}: the likelihood rises for ever, as when a "
        "level has no events. Other programs print the large values at which they stop.",
    }
    notes = []
    for status, explanation in explanations.items():
        names = [parameter.name for parameter in parameters if parameter.status == status]
        if names and (converged or status in ("omitted", "empty")):
            notes.append(explanation.format(_some(names)))
    return notes


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")

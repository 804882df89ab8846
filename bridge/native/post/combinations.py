"""Linear and nonlinear combinations of estimates, and tests of them."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from bridge.native.arrays import Array, jacobian
from bridge.native.design import independent_columns
from bridge.native.fit import (
    Derived,
    Estimates,
    Fit,
    Parameter,
    Statistics,
    chi2_test,
    f_test,
    quadratic_form,
)
from bridge.native.post.estat import parameter_count
from bridge.native.random_effects import MultilevelDetails
from bridge.spec.errors import FitError
from bridge.spec.postestimation import (
    Combination,
    LikelihoodRatio,
    LinearCombinations,
    NonlinearCombinations,
    Operand,
    Operation,
    WaldTest,
)
from bridge.spec.result import Result

OPERATIONS: dict[str, Callable[..., Array]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv,
    "^": operator.pow, "neg": operator.neg, "exp": np.exp, "log": np.log, "sqrt": np.sqrt,
    "abs": lambda x: x * np.sign(x.real), "logit": lambda p: np.log(p / (1 - p)),
    "invlogit": lambda x: 1 / (1 + np.exp(-x)), "normal": special.ndtr,
}  # fmt: skip


@dataclass(frozen=True)
class Inference:
    """The estimates that later steps draw on, and the distribution of their tests."""

    estimates: Estimates
    df: float | None
    small_sample: Callable[[Array], tuple[float, float]] | None = None

    @classmethod
    def of(cls, source: Fit | Derived, small: bool = False) -> "Inference":
        details = getattr(source, "details", None)
        if not isinstance(details, MultilevelDetails) or details.unadjusted is None:
            return cls(source.estimates, source.df_resid)
        if not small:
            return cls(details.unadjusted, None)
        small_sample, parameters = details.small_sample, source.estimates.parameters
        assert small_sample is not None
        fixed = [p.role == "coefficient" and p.status == "estimated" for p in parameters]
        return cls(source.estimates, None, lambda rows: small_sample(rows[:, fixed]))

    def derive(self, parameters: Sequence[Parameter], gradients: Array) -> Estimates:
        """New estimates, given their derivatives in the old."""
        listed = [
            replace(
                p,
                df=self.small_sample(row[None])[1] if self.small_sample and row.any() else self.df,
            )
            for p, row in zip(parameters, gradients, strict=True)
        ]
        return self.estimates.combined(listed, gradients)

    def test(self, values: Array, gradients: Array) -> Statistics:
        root = self.estimates.combined([Parameter("")] * len(values), gradients).root
        # A constraint whose variance is only the rounding of its parts' is no constraint.
        parts = np.abs(gradients) @ np.linalg.norm(self.estimates.root, axis=1)
        kept, _ = independent_columns(root.T, parts)
        chi2 = quadratic_form(values[kept], root[kept], 0)[0] if kept else None
        if self.small_sample and chi2 is not None:
            scale, df = self.small_sample(gradients[kept])
            return f_test(chi2 * scale, len(kept), df)
        if self.df is None and not self.small_sample:
            return chi2_test("", chi2, len(kept))
        return f_test(chi2, len(kept), self.df)

    def combine(self, combinations: Sequence[Combination]) -> tuple[Array, Array]:
        rows = np.zeros((len(combinations), len(self.estimates.parameters)))
        for row, combination in zip(rows, combinations, strict=True):
            np.add.at(
                row,
                np.array(self.estimates.positions(combination.terms), dtype=int),
                combination.weights,
            )
        return rows @ self.estimates.values + [
            combination.constant for combination in combinations
        ], rows


def linear_combinations(spec: LinearCombinations, source: Fit | Derived) -> Derived:
    inference = Inference.of(source, spec.small)
    values, rows = inference.combine(spec.combinations)
    parameters = [
        Parameter(each.name, float(value))
        for each, value in zip(spec.combinations, values, strict=True)
    ]
    return Derived(spec, inference.derive(parameters, rows), inference.df)


def nonlinear_combinations(spec: NonlinearCombinations, source: Fit | Derived) -> Derived:
    estimates = Inference.of(source).estimates

    def evaluate(node: Operation | Operand, values: Array) -> Array:
        if isinstance(node, Operation):
            return OPERATIONS[node.operator](
                *(evaluate(argument, values) for argument in node.arguments)
            )
        return (
            np.asarray(node.number)
            if node.term is None
            else values[estimates.positions([node.term])[0]]
        )

    def formulas(values: Array) -> Array:
        return np.array([evaluate(formula, values) for formula in spec.formulas])

    values, gradients = formulas(estimates.values), jacobian(formulas, estimates.values)
    for name, value, gradient in zip(spec.names, values, gradients, strict=True):
        if not np.isfinite([value, *gradient]).all():
            raise FitError(f"{name} cannot be evaluated at the estimates.")
    parameters = [
        Parameter(name, float(value)) for name, value in zip(spec.names, values, strict=True)
    ]
    return Derived(spec, estimates.combined(parameters, gradients), None)


def wald_test(spec: WaldTest, source: Fit | Derived) -> Result:
    inference = Inference.of(source, spec.small)
    return Result(statistics=inference.test(*inference.combine(spec.combinations)))


def likelihood_ratio(spec: LikelihoodRatio, full: Fit, reduced: Fit) -> Result:
    assert full.loglik is not None and reduced.loglik is not None
    chi2 = 2 * (full.loglik - reduced.loglik)
    if chi2 < -1e-6:
        raise FitError("the larger model has the lower likelihood, so the two are not nested.")
    df = parameter_count(full) - parameter_count(reduced)
    return Result(statistics=chi2_test("", chi2 if chi2 > 1e-7 else 0.0, df))

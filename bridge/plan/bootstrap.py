"""Resamples, and the formulas whose spread they measure."""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from bridge.data.dataset import Column, Dataset, fresh_row_ids
from bridge.plan.context import Context
from bridge.plan.format.analyses import Bootstrap
from bridge.spec.errors import ScriptError

_OPERATORS: dict[type, Callable[[float, float], float]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
}  # fmt: skip


@dataclass(frozen=True)
class Resampler:
    """Draws rows or whole clusters within strata. A resample depends on its seed and number."""

    seed: int
    units: tuple[tuple[np.ndarray, ...], ...]  # for each stratum, the rows of each of its units
    cluster: str | None

    @classmethod
    def of(cls, context: Context, key: str, settings: Bootstrap, data: Dataset) -> "Resampler":
        names = [*settings.strata, *filter(None, [settings.cluster])]
        with context.source.blaming(key):
            for name in names:
                if count := context.workspace.column(data, name).absent.sum():
                    raise ScriptError(f"{name} is missing in {count} rows.")
        names = [context.workspace.spelling(data, name) for name in names]
        strata = data.group_codes(names[: len(settings.strata)])
        units = data.group_codes(names[-1:]) if settings.cluster else np.arange(len(data))
        order = np.argsort(units, kind="stable")
        rows = np.split(order, np.flatnonzero(np.diff(units[order])) + 1)
        if any(np.ptp(strata[unit]) for unit in rows):
            raise context.source.error(key, f"a {settings.cluster} lies in more than one stratum.")
        by_stratum = (
            tuple(unit for unit in rows if strata[unit[0]] == own) for own in np.unique(strata)
        )
        return cls(settings.seed, tuple(by_stratum), names[-1] if settings.cluster else None)

    def __call__(self, data: Dataset, number: int) -> Dataset:
        """Number 0 is the data themselves."""
        resample = data.copy()
        if number:
            random = np.random.default_rng([self.seed, number])
            drawn = [
                own[at] for own in self.units for at in random.integers(len(own), size=len(own))
            ]
            resample.select(np.concatenate(drawn))
            resample.row_ids, resample.sorted_by = fresh_row_ids(len(resample)), ()
            if self.cluster:  # one that is drawn twice counts as two
                ids = np.repeat(np.arange(1.0, len(drawn) + 1), [len(unit) for unit in drawn])
                resample.set(self.cluster, Column(ids))
        return resample


def evaluate(formula: str, values: Mapping[str, float]) -> float:
    """Arithmetic on earlier effects, on the coefficient scale. NaN if it divides by zero."""

    def value(node: ast.expr) -> float:
        match node:
            case ast.Constant(int() | float() as number):
                return float(number)
            case ast.Name(name) if name in values:
                return values[name]
            case ast.Name(name):
                raise ScriptError(f"{name} is not an earlier effect of this analysis.")
            case ast.UnaryOp(ast.USub(), operand):
                return -value(operand)
            case ast.BinOp(left, operation, right) if type(operation) in _OPERATORS:
                return _OPERATORS[type(operation)](value(left), value(right))
        raise SyntaxError

    try:
        return value(ast.parse(formula.strip(), mode="eval").body)
    except ZeroDivisionError:
        return math.nan
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ScriptError(
            "a formula may hold only effects, numbers, + - * / and brackets."
        ) from None

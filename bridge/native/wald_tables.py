"""Tables of Wald tests: of each coefficient, and Type III tests of each term."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from bridge.native.arrays import Array
from bridge.native.design import CONSTANT, Design
from bridge.native.fit import Estimates, Fit, chi2_test, quadratic_form
from bridge.native.groups import table_of_rows
from bridge.spec.parts import Categorical, Continuous, Term
from bridge.spec.result import Table

Row = dict[str, float | None]
NO_TEST: Row = dict.fromkeys(("chi2", "df", "p"))
NO_RATIO: Row = dict.fromkeys(("ratio", "ratio_low", "ratio_high"))


def coefficient_rows(estimates: Estimates, level: float, ratios: bool) -> dict[str, Row]:
    rows = {}
    for term in estimates.terms(level):
        if term.role == "variance":
            continue
        row = NO_TEST if term.statistic is None else chi2_test("", term.statistic**2, 1)
        if ratios:
            ratio = term.exponentiated()
            figures = (ratio.estimate, ratio.conf_low, ratio.conf_high)
            row = row | dict(zip(NO_RATIO, figures, strict=True))
        rows[term.name] = row
    return rows


def joint_test(estimates: Estimates, names: Sequence[str]) -> Row:
    """The test of those coefficients that are not omitted."""
    status = {parameter.name: parameter.status for parameter in estimates.parameters}
    kept = [name for name in names if status[name] != "omitted"]
    chi2 = estimates.wald(kept)
    return NO_TEST if chi2 is None else chi2_test("", chi2, len(kept))


def _sum_coded(term: Term, design: Design) -> Array:
    """From the design's coefficients to the term's own, were every factor to sum to zero."""
    factors = [part.variable for part in term.parts if isinstance(part, Categorical)]
    continuous = Counter(part.variable for part in term.parts if isinstance(part, Continuous))
    tested = list(itertools.product(*(design.levels[factor][:-1] for factor in factors)))
    matrix = np.zeros((len(tested), len(design.cells)))
    for column, cell in enumerate(design.cells):
        levels = dict(cell.levels)
        if Counter(cell.continuous) != continuous or not set(factors) <= set(levels):
            continue
        share = {factor: 1 / len(design.levels[factor]) for factor in levels}
        averaged = math.prod(share[factor] for factor in levels if factor not in factors)
        for row, chosen in enumerate(tested):
            matrix[row, column] = averaged * math.prod(
                (levels[factor] == level) - share[factor]
                for factor, level in zip(factors, chosen, strict=True)
            )
    return matrix


def effect_tests(estimates: Estimates, design: Design) -> Table:
    count = len(design.cells)
    complete = all(parameter.status == "estimated" for parameter in estimates.parameters[:count])
    rows = {}
    for term in (Term(()), *design.predictor.terms):
        name = "#".join(part.variable for part in term.parts) or CONSTANT
        rows[name] = NO_TEST
        if complete:
            matrix = _sum_coded(term, design)
            values, root = matrix @ estimates.values[:count], matrix @ estimates.root[:count]
            chi2, rank = quadratic_form(values, root)
            if rank == len(matrix):
                rows[name] = chi2_test("", chi2, rank)
    return table_of_rows(rows)


def add_wald_tables(fit: Fit, level: float, *, ratios: bool = False, effects: bool = False) -> None:
    if effects:
        fit.tables["effects"] = effect_tests(fit.estimates, fit.designs[0])
        if np.isnan(fit.tables["effects"].values).any():
            fit.notes.append(
                "A Type III test is left blank if any coefficient has no estimate, or if the "
                "effect's covariance matrix is singular."
            )
    fit.tables["wald"] = table_of_rows(coefficient_rows(fit.estimates, level, ratios))

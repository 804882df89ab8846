"""Hypotheses about the effects of a linear predictor: Type III tests, means and contrasts.

An *effect* is a term of the predictor, or its constant. It is named by its parts in the order
given, without levels or `c.`: `_cons`, `x`, `f`, `f#g`, `f#x`, `x#x`. One effect *contains*
another if it has the same continuous parts and a proper superset of its factors; so the
constant is contained in every effect that has factors only.

Let X have a column for the constant, if any, and for every cell of every term, reference cells
too. A row vector is *estimable* if it is in the row space of X. It is applied to the coefficients
with zero for those that are not estimated. Factors may have `base=None`, so that a redundant
cell is *omitted*; models may lack a constant, or a margin of an interaction; cells may be empty.

An effect's *Type III hypothesis* is the space of estimable vectors that are zero outside the
columns of the effect and those that contain it, and are orthogonal (by the plain dot product) to
every estimable vector that is zero outside the columns of those that contain it. Its dimension
is the effect's df. With no empty cells, this is the usual test under sum-to-zero coding. Its
basis L is the one in reduced row echelon form on the effect's own columns: each level minus the
last, for a main effect. An effect with no df keeps its row, with df 0, ss 0 and the rest null.

The *columns of an estimate* are `estimate`, `std_error`, `df`, `t`, `p` (two-sided), `conf_low`
and `conf_high`. All are null for a vector that is not estimable.

The *columns of a test* are `F` (Wald's statistic over df1), `df1`, `df2` and `p`.
"""

from dataclasses import dataclass
from typing import Literal

from bridge.spec.parts import Var


@dataclass(frozen=True)
class Held:
    variable: Var
    value: float


@dataclass(frozen=True)
class Means:
    """Estimated marginal means. A Spec's i-th request (from 1) gives the tables below.

    A mean is the prediction averaged, with equal weights, over all combinations of the levels of
    the predictor's other factors. Each continuous variable is at its value in `at`, or else at
    its (weighted) mean in the sample; a product of variables is the product of those values.

    `means i`: the columns of an estimate, without `t` and `p`. A row for every combination of
    the levels of `factors` and then of `within` (numbers of within-subject factors, for
    `RepeatedMeasures` only), named `1.f`, `1.f#2.g` or `1.f#2.<1>`; with neither, one row `_cons`.

    `compare` is a position, from 1, in `factors` followed by `within`. It adds two tables.

    `pairs i`: the columns of an estimate, for every *ordered* pair of means that differ in that
    factor alone, named `1.f#2.g - 2.f#2.g`. With k levels and m = k (k - 1) / 2, Bonferroni's p is
    min(1, m p) with limits at alpha / m; Sidak's is 1 - (1 - p)^m, at 1 - (1 - alpha)^(1 / m).

    `equality i`: the columns of a test, that the k means are equal; L is each level minus the
    last. A row for each combination of the other listed factors, named as above (`2.g`), or one
    row `all` if there are none. A row is null if any of its differences is not estimable.
    """

    factors: tuple[Var, ...] = ()
    within: tuple[int, ...] = ()
    at: tuple[Held, ...] = ()
    compare: int | None = None
    adjust: Literal["none", "bonferroni", "sidak"] = "none"


@dataclass(frozen=True)
class Coding:
    """k - 1 contrasts among k levels, numbered j = 1, ..., k - 1.

    simple:     each level but the reference, in order, minus the reference
    deviation:  each level but the reference, in order, minus the mean of all k
    difference: level j + 1 minus the mean of the levels before it
    helmert:    level j minus the mean of the levels after it
    repeated:   level j minus level j + 1
    polynomial: orthonormal, of degree j, with a positive leading coefficient (R's contr.poly),
                at the scores `spacing`, or at 1, ..., k if that is empty

    `reference` is a position from 1, or None for the last.
    """

    kind: Literal["simple", "deviation", "difference", "helmert", "repeated", "polynomial"]
    reference: int | None = None
    spacing: tuple[float, ...] = ()


@dataclass(frozen=True)
class Contrast:
    """Contrasts among a factor's marginal means. The i-th request gives the table `contrast i`:
    the columns of an estimate, with rows `1`, `2`, ... for j."""

    variable: Var
    coding: Coding

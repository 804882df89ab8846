"""The figures behind a plan's tables. Groups and values are named `3.x`, as by "%.15g"."""

from dataclasses import dataclass

from bridge.spec.parts import Var


@dataclass(frozen=True)
class Profile:
    """Each variable on its own non-missing rows, in each group and in all the frame's rows.

    The groups are the values of `by` that the frame holds, and then `all`, which takes in rows
    where `by` is missing too. The result's n and sample are all the frame's rows (perhaps none).

    If there are `measures`, each group has a table named `measures 1.arm` or `measures all`, with
    a row for each, and the columns `n`, `sum`, `mean`, `sd`, `min`, `p25`, `p50`, `p75`, `max`,
    `conf_low` and `conf_high` (t limits for the mean). Percentiles are R's type 2, or if
    `interpolate`, type 6. With n = 0 the sum is 0 and the rest is null; with n = 1, so are the SD
    and the limits. A constant has an SD of exactly 0.

    If there are `indicators`, which hold 0, 1 or missing, each group has a table `indicators ...`,
    with the columns `n`, `count`, `proportion`, `conf_low` and `conf_high` (Clopper and Pearson's,
    each tail holding half of what the level leaves). With n = 0 the last three are null.
    """

    measures: tuple[Var, ...] = ()
    indicators: tuple[Var, ...] = ()
    by: Var | None = None
    interpolate: bool = False
    level: float = 95.0


@dataclass(frozen=True)
class CorrelationInterval:
    """Pearson's r on the rows with both variables, of which there must be four or more.

    One untested term, `correlation`. Its standard error is (1 - r^2) / sqrt(n - 3), and its limits
    are Fisher's: normal on the atanh scale.
    """

    first: Var
    second: Var
    level: float = 95.0

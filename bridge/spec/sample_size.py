"""Sample sizes and power. Each result has statistics only. Tests are two-sided; groups equal.

z(p) is the normal quantile. A size is rounded *up*, allowing 1e-9 for rounding error.
"""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class TwoMeansSize:
    """The size for a difference in means, with the SD s = sd * sqrt(1 - correlation^2).

    `per_group` is the smallest n from 2 up that gives `power`: under "t" by the noncentral t on
    2n - 2 df, both tails; under "z" it is 2 (z(1 - alpha/2) + z(power))^2 s^2 / difference^2.
    `total` is `arms` times per_group / (1 - dropout), that quotient being rounded up, or under
    "nearest" to the nearest whole number, halves up.
    """

    difference: float
    sd: float
    alpha: float
    power: float
    test: Literal["t", "z"] = "t"
    correlation: float = 0.0
    arms: int = 2
    dropout: float = 0.0
    rounding: Literal["up", "nearest"] = "up"


@dataclass(frozen=True)
class SurvivalSize:
    """From the shares surviving to one time, under proportional hazards.

    `hazard_ratio` is log(control) / log(treated). With k = (z(1 - alpha/2) + z(power))^2, the
    events needed are Schoenfeld's 4 k / log(hazard_ratio)^2 or Freedman's
    k ((hazard_ratio + 1) / (hazard_ratio - 1))^2; `events` rounds that up. `per_group` is the
    unrounded events over (2 - control - treated), rounded up, and `total` is twice
    per_group / (1 - dropout), that quotient being rounded up.
    """

    control: float
    treated: float
    alpha: float
    power: float
    method: Literal["schoenfeld", "freedman"] = "schoenfeld"
    dropout: float = 0.0


@dataclass(frozen=True)
class ProportionPrecision:
    """Half the width of the interval for a proportion, in percentage points.

    `margin` is Wald's. `exact_margin` is half the width of Clopper and Pearson's interval for
    n * proportion successes, rounded to the nearest whole number, halves up.
    """

    n: int
    proportion: float = 0.5
    level: float = 95.0


@dataclass(frozen=True)
class SteppedWedgePower:
    """Hussey and Hughes's model for a binary outcome, with `size` people in a cluster-period.

    `schedule` has a row a cluster and a column a period: 0 control, 1 exposed, -1 not used. The
    cell means have a fixed effect for each period in use and one for exposure, a cluster effect
    of variance icc * v, and an error of variance (1 - icc) v / size, where
    v = (control (1 - control) + treated (1 - treated)) / 2. `std_error` is that of the exposure
    effect by generalised least squares, and `power`, in percent, is
    100 Phi(|control - treated| / std_error - z(1 - alpha/2)).
    """

    schedule: tuple[tuple[int, ...], ...]
    size: float
    control: float
    treated: float
    icc: float
    alpha: float

"""Figures as a table shows them."""

import math
from decimal import ROUND_HALF_UP, Context, Decimal

from bridge.compare.verdict import Verdict
from bridge.plan.findings import Finding
from bridge.report.blocks import Cell

NONE = "\N{EN DASH}"


def fixed(value: float | None, digits: int) -> str:
    """Halves go away from zero, as a reader would round them."""
    if value is None or not math.isfinite(value):
        return NONE
    if abs(value) >= 1e12:
        return f"{value:.3g}"
    rounded = Decimal(f"{value:.14g}").quantize(
        Decimal(10) ** -digits, context=Context(40, ROUND_HALF_UP)
    )
    return f"{rounded + 0:,f}"


def digits_for(spread: float | None) -> int:
    """Enough places to show two figures of a spread."""
    if not spread or not math.isfinite(spread):
        return 1
    return min(8, max(0, 1 - math.floor(math.log10(abs(spread)))))


def p_value(p: float | None) -> str:
    return "" if p is None else "<0.001" if p < 0.001 else fixed(p, 3)


def _digits(found: Finding) -> int:
    if found.digits is not None:
        return found.digits
    widths = [high - low for low, high in found.limits.values()]
    if not widths:
        return 0 if (found.estimate or 0) % 1 == 0 else digits_for(found.estimate) + 1
    return max(digits_for(min(widths) / 2), {"ratio": 2}.get(found.scale, 1))


def estimate(found: Finding) -> str:
    if found.estimate is None:
        return found.absent
    return fixed(found.estimate, _digits(found)) + "%" * (found.scale == "percent")


def interval(found: Finding, level: float) -> str:
    return " to ".join(fixed(limit, _digits(found)) for limit in found.limits.get(level, ()))


def with_limits(found: Finding) -> str:
    """On one line, naming each level."""
    limits = "; ".join(f"{level:g}% CI {interval(found, level)}" for level in found.limits)
    return f"{estimate(found)} ({limits})" if limits else estimate(found)


def judged(text: str, verdict: Verdict | None) -> str | Cell:
    """A figure that the engines did not agree on says so wherever it is shown."""
    return text if verdict in (None, "agree") else Cell(f"{text} [{verdict}]", verdict=verdict)

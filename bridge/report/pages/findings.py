"""What a step's comparisons found, and why its verdict is what it is."""

import math

from bridge.compare.comparison import Comparison, Gap
from bridge.compare.verdict import judge
from bridge.report.blocks import Cell, Grid
from bridge.report.pages.text import counted, scientific
from bridge.report.pages.view import View


def worst_gap(*found: Comparison) -> Gap | None:
    """One that is outside its tolerance comes before any that is not."""
    gaps = [gap for comparison in found for gap in comparison.gaps]
    outside = [gap for gap in gaps if not gap.within]
    return Comparison(found[0].tolerance, gaps=outside or gaps).largest if found else None


def size(gap: Gap | None) -> str:
    if gap is None:
        return ""
    if not math.isfinite(gap.size):
        return "unbounded"
    text = f"{gap.size:.2g}" if gap.size == 0 or 0.01 <= gap.size < 100 else scientific(gap.size)
    return text + "\N{NO-BREAK SPACE}SE" * (gap.in_standard_errors and gap.size > 0)


def reasons(view: View, most: int) -> list[str]:
    """Why a step is not `agree`: at most so many differences for each comparison."""
    step, found = view.step, []
    for title, comparison in view.comparisons:
        problems = list(dict.fromkeys(comparison.problems))
        found += [f"{title}: {text}" for text in problems[:most]]
        if len(problems) > most:
            found.append(f"{title}: {counted(len(problems) - most, 'more difference')}.")
    lacking = [text for _, comparison in view.comparisons for text in comparison.uncompared]
    lacking += view.printed.unread if view.printed else ()
    if not found or step.verdict != "differ":  # then the pipeline gave its reason as a note
        lacking = [*step.notes, *lacking]
    explained = [f"Explanation: {step.explanation}"] if step.explanation else []
    return explained + found + list(dict.fromkeys(lacking))


def comparisons(view: View) -> Grid:
    rows = []
    for title, found in view.comparisons:
        gap, verdict = worst_gap(found), judge(found)
        rows.append((
            title,
            Cell(verdict, verdict=verdict),
            gap.what if gap and gap.size else "",
            size(gap),
            scientific(gap.limit) if gap else "",
            f"{len(found.gaps):,}",
        ))  # fmt: skip
    header = "Comparison", "Result", "Largest gap is in", "Gap", "Tolerance", "Figures"
    return Grid(header, tuple(rows), "Agreement", text_columns=3)

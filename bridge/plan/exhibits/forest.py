"""A forest plot of the plan's effects."""

from typing import Any

from bridge.plan.analyses import Analyses
from bridge.plan.context import Context
from bridge.plan.exhibits import canvas, numbers
from bridge.plan.exhibits.exhibit import Filled, Footnotes, caption, notes
from bridge.plan.findings import Finding
from bridge.plan.format.exhibits import Forest
from bridge.report.blocks import Grid
from bridge.report.wording import printable

Rows = list[tuple[str, Finding | None]]


def _beside(found: Finding, name_level: bool) -> str:
    text = numbers.estimate(found)
    if found.limits:
        level = max(found.limits)
        text += f" ({f'{level:g}%: ' * name_level}{numbers.interval(found, level)})"
    return text if found.verdict in (None, "agree") else f"{text} [{found.verdict}]"


def _draw(figure: Forest, rows: Rows, is_ratio: bool, simulated: bool) -> bytes:
    widest = {max(found.limits) for _, found in rows if found and found.limits}

    def paint(sheet: Any) -> None:
        from matplotlib import ticker

        axes = sheet.subplots()
        for y, (_, found) in enumerate(rows):
            if found and found.estimate is not None:
                for at, level in enumerate(sorted(found.limits, reverse=True)):
                    axes.hlines(y, *found.limits[level], color=canvas.COLOURS[0], lw=1 + 1.3 * at)
                axes.plot(found.estimate, y, "s", color="k", ms=4)
        axes.axvline(float(is_ratio), color="0.5", lw=0.7, ls="--")
        if is_ratio:
            axes.set_xscale("log")
            low, high = axes.get_xlim()
            steps = (
                (1,)
                if high / low > 300
                else (1, 2, 5)
                if high / low > 5
                else (1, 1.25, 1.5, 2, 3, 4, 6, 8)
            )
            axes.xaxis.set_major_locator(ticker.LogLocator(subs=steps))
            axes.xaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
            axes.xaxis.set_minor_locator(ticker.NullLocator())
        axes.set_yticks(range(len(rows)), [canvas.wrapped(label, 38) for label, _ in rows])
        for text, (_, found) in zip(axes.get_yticklabels(), rows, strict=True):
            text.set_weight("normal" if found else "bold")
        axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel=canvas.wrapped(printable(figure.x_label), 48))
        beside = axes.secondary_yaxis("right")
        beside.set_yticks(
            range(len(rows)),
            [_beside(found, len(widest) > 1) if found else "" for _, found in rows],
        )
        axes.spines["left"].set_visible(False)
        beside.spines["right"].set_visible(False)
        for own in (axes, beside):
            own.tick_params(axis="y", length=0)

    tall = any(len(label) > 38 for label, _ in rows)
    return canvas.png(0.9 + (0.33 if tall else 0.23) * len(rows), paint, simulated)


def fill(context: Context, figure: Forest, analyses: Analyses) -> Filled:
    rows: Rows = []
    footnotes = Footnotes()
    for row in figure.rows:
        found = (
            analyses.finding(row.effect, row.population or figure.population)
            if row.effect
            else None
        )
        label = row.label or (found.label if found else "")
        rows.append((label + footnotes.marks(found.remarks if found else ()), found))
    present = [found for _, found in rows if found and found.estimate is not None]
    if len(scales := {found.scale for found in present}) > 1:
        cause = f"one axis cannot show these scales together: {', '.join(sorted(scales))}."
        raise context.source.error(f"{figure.key}.rows", cause)
    levels = sorted({level for found in present for level in found.limits})
    said = f"Lines show {', '.join(f'{level:g}' for level in levels)}% confidence limits"
    if any(len(found.limits) > 1 for found in present):
        said += "; the thinnest line, and the figures beside it, are for the highest level"
    grid = Grid(
        ("", "Effect"),
        tuple(
            (label, numbers.judged(numbers.with_limits(found), found.verdict))
            if found
            else (label,)
            for label, found in rows
        ),
        caption(figure),
        notes(
            context,
            figure,
            [found.verdict for _, found in rows if found],
            [f"{said}."] * bool(levels) + footnotes.lines(),
        ),
    )
    return Filled(
        figure, grid, lambda: _draw(figure, rows, scales == {"ratio"}, context.plan.simulated)
    )

"""Kaplan-Meier and cumulative incidence curves, with the numbers at risk."""

from typing import Any

import numpy as np

from bridge.plan import methods
from bridge.plan.context import Context
from bridge.plan.exhibits import canvas
from bridge.plan.exhibits.exhibit import Filled, caption, notes
from bridge.plan.exhibits.numbers import NONE, fixed
from bridge.plan.exhibits.tally import Tally
from bridge.plan.format.exhibits import Curves
from bridge.report.blocks import Grid
from bridge.report.wording import printable
from bridge.spec.result import Table


def _steps(table: Table, competing: bool, end: float) -> np.ndarray:
    """Rows of time, estimate and limits, from time 0 to the end of follow-up."""
    names = ("time", "incidence" if competing else "survivor", "conf_low", "conf_high")
    values = table.values[:, [table.columns.index(name) for name in names]]
    values = np.vstack([[0, not competing, np.nan, np.nan], values])
    return np.vstack([values, [end, *values[-1, 1:]]]) * [1, 100, 100, 100]


def _draw(
    figure: Curves, curves: dict[str, np.ndarray], at_risk: dict[str, list[str]], simulated: bool
) -> bytes:
    competing = figure.kind == "cumulative-incidence"
    below = 0.2 * len(curves) + 0.1

    def paint(sheet: Any) -> None:
        axes, counts = sheet.subplots(2, height_ratios=[3.0, below], sharex=True)
        handles = []
        for at, (label, curve) in enumerate(curves.items()):
            colour = canvas.COLOURS[at % len(canvas.COLOURS)]
            time, estimate, low, high = curve.T
            handles += axes.step(time, estimate, where="post", c=colour, ls=canvas.DASHES[at % 4])
            if len(curves) <= 2:
                axes.fill_between(time, low, high, step="post", color=colour, alpha=0.12, lw=0)
            for x, count in zip(figure.at, at_risk[label], strict=True):
                counts.text(x, at, count, ha="center", va="center", color=colour)
        span = figure.at[-1] - figure.at[0]
        axes.set(
            xlim=(figure.at[0] - 0.04 * span, figure.at[-1] + 0.02 * span),
            ylim=(0, 101),
            xticks=figure.at,
            xlabel=printable(figure.x_label or figure.time),
            ylabel=printable(
                figure.y_label or f"{'Cumulative incidence' if competing else 'Survival'} (%)"
            ),
        )
        axes.tick_params(labelbottom=True)
        counts.set_yticks(range(len(curves)), [printable(label)[:24] for label in curves])
        counts.set_ylim(len(curves) - 0.5, -0.5)
        counts.set_title("Number at risk", loc="left", size=8.5, weight="bold")
        counts.tick_params(length=0, labelbottom=False)
        counts.spines[:].set_visible(False)
        canvas.legend(sheet, handles, list(curves))

    return canvas.png(3.9 + below, paint, simulated)


def fill(context: Context, figure: Curves) -> Filled:
    competing, tally = figure.kind == "cumulative-incidence", Tally(context, figure)
    cohort = tally.cohort()
    names = figure.time, figure.event, tally.by
    step, groups, tables, times = methods.curves(
        context, figure, cohort.data, names, competing=competing
    )
    time, event = (context.numbers(figure.key, cohort.data, name) for name in names[:2])
    tickets = [
        cohort.indicator(f"at risk at {moment:g}", (time >= moment) & ~np.isnan(event))
        for moment in figure.at
    ]
    tally.run()
    curves, at_risk, rows = {}, {}, []
    for code, table in tables.items():
        label, key = groups.labels[code], groups.keys[code] if tally.by else None
        if list(groups.labels.values()).count(label) > 1:
            label += f" ({code:g})"
        curves[label] = curve = _steps(table, competing, end := times[code].max())
        at_risk[label] = [fixed(ticket.figures(key).get("count"), 0) for ticket in tickets]
        reached = curve[np.searchsorted(curve[:, 0], figure.at, "right") - 1]
        estimates = [
            NONE
            if moment > end
            else fixed(share, 1) + f" ({fixed(low, 1)} to {fixed(high, 1)})" * (low >= 0)
            for moment, (_, share, low, high) in zip(figure.at, reached.tolist(), strict=True)
        ]
        rows += [(f"{label}: at risk", *at_risk[label]), (f"{label}: % (95% CI)", *estimates)]
    said = ["Shading shows pointwise 95% limits."] * (len(curves) <= 2) + tally.notes
    if lost := int((np.isnan(time) | np.isnan(event)).sum()):
        said.append(f"{lost:,} rows have no {figure.time} or no {figure.event}, and are left out.")
    grid = Grid(
        (figure.time, *(f"{moment:g}" for moment in figure.at)),
        tuple(rows),
        caption(figure),
        notes(context, figure, [step.verdict, tally.verdict], said),
    )
    return Filled(
        figure,
        grid,
        (lambda: _draw(figure, curves, at_risk, context.plan.simulated)) if curves else None,
    )

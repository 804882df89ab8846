"""Box plots, and plots of means or proportions. They draw summaries, never a participant."""

import itertools
import math
from typing import Any

import numpy as np

from bridge.plan.context import Context, Groups
from bridge.plan.exhibits import canvas
from bridge.plan.exhibits.exhibit import Filled, caption, notes
from bridge.plan.exhibits.numbers import digits_for, fixed
from bridge.plan.exhibits.tally import Tally
from bridge.plan.format.exhibits import Summaries
from bridge.report.blocks import Grid
from bridge.report.wording import printable

_FIGURES = {
    "box": ("min", "p25", "p50", "p75", "max"),
    "means": ("mean", "conf_low", "conf_high"),
    "proportions": ("proportion", "conf_low", "conf_high"),
}
_KEYS = {
    "box": "Boxes show the median and quartiles; whiskers reach the minimum and maximum.",
    "means": "Means, with 95% confidence limits.",
    "proportions": "Percentages, with exact 95% confidence limits.",
}
Points = dict[tuple[int, int, int], list[float]]  # by panel, position and group


def _paint_group(
    axes: Any, kind: str, xs: list[float], values: np.ndarray, group: int, width: float
) -> Any:
    colour = canvas.COLOURS[group % len(canvas.COLOURS)]
    if kind == "box":
        boxes = [
            dict(zip(("whislo", "q1", "med", "q3", "whishi"), row, strict=True)) for row in values
        ]
        drawn = axes.bxp(
            boxes, xs, widths=0.8 * width, showfliers=False, patch_artist=True, manage_ticks=False,
            boxprops={"facecolor": colour + "66", "edgecolor": colour}, medianprops={"color": "k"},
        )  # fmt: skip
        return drawn["boxes"][0]
    middle, low, high = values.T
    axes.vlines(xs, low, high, color=colour, lw=0.9)
    return axes.plot(xs, middle, marker=canvas.MARKERS[group % 7], ms=4, lw=0.9, c=colour)[0]


def _draw(
    figure: Summaries, points: Points, labels: tuple[list[str], ...], y_label: str, simulated: bool
) -> bytes:
    panels, positions, groups = labels
    across = min(len(panels), 2 if len(panels) in (2, 4) else 3)
    down = math.ceil(len(panels) / across)
    width = (0.7 if figure.kind == "box" else 0.3) / len(groups)
    overlap = len({key[:2] for key in points}) < len(points)

    def paint(sheet: Any) -> None:
        grid, handles = sheet.subplots(down, across, sharey=True, squeeze=False), {}
        for panel, axes in enumerate(grid.flat):
            if panel >= len(panels):
                axes.set_visible(False)
                continue
            for group in range(len(groups)):
                xs = [x for x in range(len(positions)) if (panel, x, group) in points]
                shift = (group - (len(groups) - 1) / 2) * width * overlap
                if xs:
                    values = np.array([points[panel, x, group] for x in xs])
                    at = [x + shift for x in xs]
                    handles[group] = _paint_group(axes, figure.kind, at, values, group, width)
            room = max(4, 90 // (across * len(positions)))
            crowded = any(len(word) > room for text in positions for word in text.split())
            texts = [
                printable(text) if crowded else canvas.wrapped(text, room) for text in positions
            ]
            axes.set_xticks(
                range(len(positions)),
                texts,
                rotation=60 * crowded,
                ha="right" if crowded else "center",
            )
            axes.set(xlim=(-0.6, len(positions) - 0.4), title=canvas.wrapped(panels[panel], 30))
            if panel + across >= len(panels):
                axes.set_xlabel(printable(figure.x_label))
            if panel % across == 0:
                axes.set_ylabel(canvas.wrapped(y_label, 45 if down == 1 else 28))
        canvas.legend(
            sheet, [handles[at] for at in sorted(handles)], [groups[at] for at in sorted(handles)]
        )

    return canvas.png(3.6 if down == 1 else 2.3 * down + 0.5, paint, simulated)


def fill(context: Context, figure: Summaries) -> Filled:
    tally = Tally(context, figure)
    cohort, key = tally.cohort(), f"{figure.key}.variable"
    data, is_share = cohort.data, figure.kind == "proportions"
    values = context.numbers(key, data, figure.variable)
    if is_share and not np.isin(values[~np.isnan(values)], (0, 1)).all():
        raise context.source.error(key, f"{figure.variable} must be 0 or 1.")
    panels, positions = (
        context.groups(f"{figure.key}.{part}", data, name, most)
        if name
        else Groups(np.zeros(len(data)), {0: ""}, {})
        for part, name, most in (("panels", figure.panels, 12), ("over", figure.over, 60))
    )
    tickets = {}
    for (p, panel), (x, position) in itertools.product(
        enumerate(panels.labels), enumerate(positions.labels)
    ):
        own = np.where((panels.codes == panel) & (positions.codes == position), values, np.nan)
        name = ", ".join(
            filter(None, [figure.variable, panels.labels[panel], positions.labels[position]])
        )
        tickets[p, x] = (cohort.indicator if is_share else cohort.measure)(name, own)
    tally.run()
    groups, points, rows = tally.groups or {None: "All"}, {}, []
    for (p, x), ticket in tickets.items():
        digits = 1 if is_share else digits_for(ticket.figures(None).get("sd"))
        for g, (group, label) in enumerate(groups.items()):
            if (figures := ticket.figures(group)).get("n"):
                points[p, x, g] = [
                    figures[name] * (100 if is_share else 1) for name in _FIGURES[figure.kind]
                ]
                shown = (fixed(value, digits) for value in points[p, x, g])
                rows.append((f"{ticket.name}, {label}", fixed(figures["n"], 0), *shown))
    if not points:
        raise context.source.error(key, f"{figure.variable} has no values to plot.")
    label = context.workspace.column(data, figure.variable).label or figure.variable
    y_label = figure.y_label or label + " (%)" * is_share
    labels = tuple(list(own.values()) for own in (panels.labels, positions.labels, groups))
    said = notes(context, figure, [tally.verdict], [_KEYS[figure.kind], *tally.notes])
    grid = Grid(("", "n", *_FIGURES[figure.kind]), tuple(rows), caption(figure), said)
    return Filled(
        figure, grid, lambda: _draw(figure, points, labels, y_label, context.plan.simulated)
    )

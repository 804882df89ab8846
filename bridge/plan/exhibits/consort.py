"""The CONSORT diagram."""

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np

from bridge.plan.context import Context
from bridge.plan.exhibits import canvas
from bridge.plan.exhibits.exhibit import Filled, caption, notes
from bridge.plan.exhibits.numbers import NONE
from bridge.plan.exhibits.tally import Key, Tally, Ticket
from bridge.plan.format.exhibits import Consort, Count
from bridge.report.blocks import Grid
from bridge.report.wording import printable

LINE, PADDING, GAP = 0.145, 0.14, 0.26  # inches
CHARACTER = 0.064  # inches, at the boxes' type size
Lines = list[tuple[str, bool]]  # each with whether it is bold


@dataclass(frozen=True)
class _Stage:
    boxes: list[Lines]
    aside: Lines


def _lines(entries: list[tuple[str, bool]], width: float) -> Lines:
    room = max(12, int((width - 0.14) / CHARACTER))
    return [
        (line.replace("\0", " "), bold)
        for text, bold in entries
        for line in textwrap.wrap(
            printable(text).replace("n = ", "n\0=\0"), int(room * 0.9) if bold else room,
            subsequent_indent="" if bold else "   ",
        )
    ]  # fmt: skip


def _draw(stages: list[_Stage], simulated: bool) -> bytes:
    shapes: list[tuple[float, float, float, Lines]] = []  # centre, top, width
    paths: list[tuple[float, float, float, float, bool]] = []  # from, to, and whether it has a head
    middle, y = canvas.WIDTH / 2, 0.02
    ends: list[tuple[float, float]] = []
    for stage in stages:
        pitch = canvas.WIDTH / len(stage.boxes)
        width = min(3.0, pitch - 0.12)
        centres = [pitch * (at + 0.5) for at in range(len(stage.boxes))]
        if len(ends) == 1 < len(centres):
            paths += [
                (*ends[0], middle, y - GAP / 2, False),
                (centres[0], y - GAP / 2, centres[-1], y - GAP / 2, False),
            ]
            ends = [(x, y - GAP / 2) for x in centres]
        paths += [(*end, end[0], y, True) for end in ends]
        boxes = [_lines(box, width) for box in stage.boxes]
        shapes += [(x, y, width, box) for x, box in zip(centres, boxes, strict=True)]
        ends = [(x, y + PADDING + LINE * len(box)) for x, box in zip(centres, boxes, strict=True)]
        y = max(bottom for _, bottom in ends) + GAP
        if stage.aside:
            width = middle - 0.45
            aside = _lines(stage.aside, width)
            height, y = PADDING + LINE * len(aside), y - GAP / 2
            shapes.append((canvas.WIDTH - 0.05 - width / 2, y, width, aside))
            paths.append((middle, y + height / 2, middle + 0.4, y + height / 2, True))
            y += height + GAP

    def paint(figure: Any) -> None:
        from matplotlib.patches import Rectangle

        axes = figure.subplots()
        axes.set(xlim=(0, canvas.WIDTH), ylim=(y - GAP + 0.02, 0))
        axes.axis("off")
        for x, top, width, lines in shapes:
            size = width, PADDING + LINE * len(lines)
            axes.add_patch(Rectangle((x - width / 2, top), *size, fc="#F2F6FA", ec="0.3", lw=0.7))
            for at, (text, bold) in enumerate(lines):
                where = x - width / 2 + 0.07, top + PADDING / 2 + LINE * (at + 0.5)
                axes.text(*where, text, va="center", size=7.5, weight="bold" if bold else "normal")
        for x0, y0, x1, y1, headed in paths:
            style = {"arrowstyle": "-|>" if headed else "-", "color": "0.3", "lw": 0.7}
            axes.annotate("", (x1, y1), (x0, y0), arrowprops=style | {"shrinkA": 0, "shrinkB": 0})

    return canvas.png(y + 0.1, paint, simulated)


def fill(context: Context, figure: Consort) -> Filled:
    tally = Tally(context, figure)
    counted: list[tuple[Ticket, list[Ticket], list[Ticket]]] = []
    ungrouped = []
    for box in figure.boxes:
        cohort = tally.cohort(box, grouped=box.split)
        inside = context.meeting(f"{box.key}.where", cohort.data, box.where)
        details, aside = (
            [
                cohort.indicator(
                    count.label,
                    inside & context.meeting(f"{count.key}.where", cohort.data, count.where),
                )
                for count in counts
            ]
            for counts in (box.details, box.aside)
        )
        if cohort.groups and (lost := int((inside & np.isnan(cohort.groups.codes)).sum())):
            ungrouped.append(f"{box.label}: {lost:,} rows have no {cohort.by}, and are not drawn.")
        counted.append((cohort.indicator(box.label, inside), details, aside))
    tally.run()

    def number(ticket: Ticket, key: Key) -> str:
        if ticket.cohort.step and ticket.cohort.step.shortfall:
            return NONE
        return f"{ticket.figures(key).get('count', 0):,.0f}"

    def listed(counts: list[Count], tickets: list[Ticket], key: Key) -> Lines:
        return [
            (f"{c.label} (n = {number(t, key)})", False)
            for c, t in zip(counts, tickets, strict=True)
        ]

    stages, rows, groups = [], [], tally.groups
    for at, (box, (whole, details, aside)) in enumerate(zip(figure.boxes, counted, strict=True)):
        keys: list[Key] = list(groups) if box.split and groups else [None]
        headed = keys != [None] and (at == 0 or not figure.boxes[at - 1].split)
        boxes = [[(groups[key], True)] * headed if headed else [] for key in keys]
        for key, lines in zip(keys, boxes, strict=True):
            lines += [
                (f"{box.label} (n = {number(whole, key)})", True),
                *listed(box.details, details, key),
            ]
        stages.append(_Stage(boxes, listed(box.aside, aside, None)))
        labels = [
            box.label,
            *(f"\N{EM SPACE}{count.label}" for count in (*box.details, *box.aside)),
        ]
        rows += [
            (
                label,
                *(number(ticket, key) if box.split else "" for key in groups),
                number(ticket, None),
            )
            for label, ticket in zip(labels, (whole, *details, *aside), strict=True)
        ]
    said = notes(context, figure, [tally.verdict], ungrouped)
    grid = Grid(("", *groups.values(), "All"), tuple(rows), caption(figure), said)
    return Filled(figure, grid, lambda: _draw(stages, context.plan.simulated))

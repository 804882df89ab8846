"""Fit a table to a portrait page. Widths are in digits of the tables' type."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from bridge.report.blocks import Cell, Grid

PAGE = 104.0
_PADDING = 2.2
_LONGEST_WORD = 24  # a longer one, such as a hash, is broken if need be


def text_of(cell: str | Cell) -> str:
    return cell if isinstance(cell, str) else cell.text


@lru_cache(maxsize=4096)
def _width(text: str) -> float:
    if text.isascii():
        return (
            len(text)
            - 0.45 * sum(map(text.count, " .,-()ilt"))
            + 0.4 * sum(map(text.count, "mwMW%"))
        )
    return sum(2 if ord(letter) >= 0x2E80 else 1 for letter in text)


def _bounds(grid: Grid) -> list[tuple[float, float]]:
    """For each column, the width of its longest word and of its longest line."""
    rows = [row for row in grid.rows if len(row) > 1 or len(grid.header) == 1]
    bounds = []
    for at, head in enumerate(grid.header):
        cells = {row[at] for row in rows if at < len(row)}
        lines = {line for cell in cells for line in text_of(cell).split("\n")}
        words = {word for line in lines for word in line.split(" ")}
        bold = 1.15 if any(isinstance(cell, Cell) and cell.verdict for cell in cells) else 1.0
        least = max([bold * _width(w) for w in words] + [1.15 * _width(w) for w in head.split(" ")])
        most = max([bold * _width(line) for line in lines] + [1.15 * _width(head)])
        if at < grid.text_columns:
            least = max(least, min(most, 14))
        bounds.append((min(least, _LONGEST_WORD) + _PADDING, most + _PADDING))
    return bounds


def column_widths(grid: Grid) -> list[float]:
    """Short columns get all they want before long ones wrap. They sum to no more than PAGE."""
    bounds = _bounds(grid)
    widths = [least for least, _ in bounds]
    spare = PAGE - sum(widths)
    if spare < 0:
        return [width * PAGE / sum(widths) for width in widths]
    order = sorted(range(len(bounds)), key=lambda at: bounds[at][1] - bounds[at][0])
    for done, at in enumerate(order):
        extra = min(bounds[at][1] - widths[at], spare / (len(order) - done))
        widths[at] += extra
        spare -= extra
    # A narrow table is not stretched so far that the eye loses the row.
    stretch = spare if spare < 0.45 * PAGE else max(spare - 0.4 * PAGE, 0)
    return [width * (1 + stretch / sum(widths)) for width in widths]


def _part(grid: Grid, columns: Sequence[int]) -> Grid:
    rows = (
        row if len(row) == 1 else tuple(row[at] if at < len(row) else "" for at in columns)
        for row in grid.rows
    )
    return replace(grid, header=tuple(grid.header[at] for at in columns), rows=tuple(rows))


def to_fit(grid: Grid) -> list[Grid]:
    """A table that is too wide continues below, with its text columns repeated."""
    count = max(len(grid.header), 1, *map(len, grid.rows))
    grid = replace(grid, header=grid.header + ("",) * (count - len(grid.header)))
    least = [width for width, _ in _bounds(grid)]
    fixed = min(grid.text_columns, count)
    room = max(PAGE - sum(least[:fixed]), 0.3 * PAGE)
    needed = sum(least[fixed:])
    share = needed / max(math.ceil(needed / room), 1)  # so that the parts are alike
    groups: list[list[int]] = [[]]
    for at in range(fixed, count):
        used = sum(least[column] for column in groups[-1])
        if groups[-1] and (used + least[at] > room or used >= share):
            groups.append([])
        groups[-1].append(at)
    parts = [_part(grid, [*range(fixed), *group]) for group in groups]
    return [
        replace(
            part,
            caption=f"{grid.caption} (continued)".strip() if at else grid.caption,
            anchor="" if at else grid.anchor,
            notes=grid.notes if at == len(parts) - 1 else (),
        )
        for at, part in enumerate(parts)
    ]

"""Runs and tables as Word's XML. python-docx would take minutes over a long report's cells."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import replace
from xml.sax.saxutils import escape

from bridge.report.blocks import Cell, Grid, Signatures
from bridge.report.pages import widths
from bridge.report.pages.html import groups
from bridge.report.pages.text import clean
from bridge.report.pages.word_styles import BLUE, GREY, RULE, TEXT_WIDTH, TONES, WASH, W

_SHORT = 12  # a table with no more rows is kept on one page
_TEXT = '<w:t xml:space="preserve">'


def bookmark(anchor: str) -> str:
    """Word allows 40 letters, digits and underscores."""
    if re.fullmatch(r"[a-z][a-z0-9-]{0,39}", anchor):
        return anchor.replace("-", "_")
    return "A" + hashlib.sha256(clean(anchor).encode()).hexdigest()[:16]


def run(text: str, colour: str = "", bold: bool = False, size: int = 0) -> str:
    look = "<w:b/>" * bold + (colour and f'<w:color w:val="{colour}"/>')
    look += f'<w:sz w:val="{2 * size}"/>' * bool(size)
    text = escape(clean(text)).replace("\t", " ").replace("\n", f"</w:t><w:br/>{_TEXT}")
    return f"<w:r>{look and f'<w:rPr>{look}</w:rPr>'}{_TEXT}{text}</w:t></w:r>"


def content(cell: Cell, colour: str = "", bold: bool = False) -> str:
    if cell.verdict:
        colour, bold = TONES[cell.verdict][0], True
    elif cell.link:
        colour = BLUE
    text = run(cell.text, colour, bold) if cell.text else ""
    return (
        f'<w:hyperlink w:anchor="{bookmark(cell.link)}">{text}</w:hyperlink>' if cell.link else text
    )


def _rule(side: str, colour: str) -> str:
    return f'<w:{side} w:val="single" w:sz="4" w:space="0" w:color="{colour}"/>'


def _cell(runs: str, width: int, properties: str, figure: bool, keep: bool) -> str:
    style = f'<w:pStyle w:val="Table{"Figure" if figure else "Text"}"/>{"<w:keepNext/>" * keep}'
    return (
        f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{properties}</w:tcPr>'
        f"<w:p><w:pPr>{style}</w:pPr>{runs}</w:p></w:tc>"
    )


def _row(cells: Sequence[str], properties: str = "") -> str:
    return f"<w:tr><w:trPr><w:cantSplit/>{properties}</w:trPr>{''.join(cells)}</w:tr>"


def _table(twips: Sequence[int], rows: Sequence[str], borders: str) -> str:
    margins = "".join(f'<w:{side} w:w="70" w:type="dxa"/>' for side in ("left", "right"))
    columns = "".join(f'<w:gridCol w:w="{width}"/>' for width in twips)
    return (
        f'<w:tbl {W}><w:tblPr><w:tblW w:w="{sum(twips)}" w:type="dxa"/>'
        f'<w:tblBorders>{borders}</w:tblBorders><w:tblLayout w:type="fixed"/>'
        f"<w:tblCellMar>{margins}</w:tblCellMar></w:tblPr>"
        f"<w:tblGrid>{columns}</w:tblGrid>{''.join(rows)}</w:tbl>"
    )


def _signed(cell: Cell) -> Cell:
    """Word would end a line on a hyphen, and leave the figure looking positive."""
    return replace(cell, text=re.sub(r"(?<![\w.])-(?=\.?\d)", "\N{MINUS SIGN}", cell.text))


def table(grid: Grid) -> str:
    twips = [int(width * TEXT_WIDTH.twips / widths.PAGE) for width in widths.column_widths(grid)]
    head = (
        f"<w:tcBorders>{_rule('bottom', GREY)}</w:tcBorders>"
        f'<w:shd w:val="clear" w:color="auto" w:fill="{WASH}"/><w:vAlign w:val="bottom"/>'
    )
    heads = [
        _cell(run(text, bold=True), width, head, at >= grid.text_columns, True)
        for at, (text, width) in enumerate(zip(grid.header, twips, strict=True))
    ]
    rows = [_row(heads, "<w:tblHeader/>")] * (any(grid.header) or not grid.rows)
    found = groups(grid)
    for group in found:
        held = bool(grid.notes) if group is found[-1] else len(grid.rows) <= _SHORT
        for line, row in enumerate(group):
            ruled = not line and group is not found[0]
            top = f"<w:tcBorders>{_rule('top', RULE)}</w:tcBorders>" * ruled
            if len(row) == 1 < len(twips):
                across = f'<w:gridSpan w:val="{len(twips)}"/>{top}'
                cells = [_cell(content(row[0], bold=True), sum(twips), across, False, True)]
            else:
                keep, colour = (
                    held or line < len(group) - 1,
                    GREY * (line > 0 and grid.text_columns < len(twips)),
                )
                row = (*row[: grid.text_columns], *map(_signed, row[grid.text_columns :]))
                cells = [
                    _cell(content(cell, colour), width, top, at >= grid.text_columns, keep)
                    for at, (cell, width) in enumerate(zip(row, twips, strict=True))
                ]
            rows.append(_row(cells))
    return _table(twips, rows, _rule("top", GREY) + _rule("bottom", GREY))


def signatures(block: Signatures) -> str:
    """Empty cells, so that a name can be typed or a signature pasted."""
    first = TEXT_WIDTH.twips // 6
    twips = [first] + [(TEXT_WIDTH.twips - first) // len(block.blanks)] * len(block.blanks)

    def line(texts: Sequence[str], properties: str = "") -> str:
        cells = [
            _cell(text and run(text, bold=True), width, '<w:vAlign w:val="center"/>', False, True)
            for text, width in zip(texts, twips, strict=True)
        ]
        return _row(cells, properties)

    rows = [line(["", *block.blanks], "<w:tblHeader/>")]
    rows += [line([r, *[""] * len(block.blanks)], '<w:trHeight w:val="850"/>') for r in block.roles]
    sides = "top", "left", "bottom", "right", "insideH", "insideV"
    return _table(twips, rows, "".join(_rule(side, GREY) for side in sides))

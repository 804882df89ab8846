"""The report as one page, which needs no other file, no network and no script."""

import base64
import io
from importlib.resources import files

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup
from PIL import Image

from bridge.report.blocks import Cell, Grid, Heading, Picture
from bridge.report.pages import seal, widths
from bridge.report.pages.content import Report
from bridge.report.pages.text import clean, shortened

_FILES = files(__package__)


def inches(picture: Picture) -> tuple[float, float]:
    """Its own size, if the file states one."""
    with Image.open(io.BytesIO(picture.png)) as image:
        dots = image.info.get("dpi", (150,))[0] or 150
        return image.width / dots, image.height / dots


def groups(grid: Grid) -> list[list[tuple[Cell, ...]]]:
    """The rows, in the groups that a page break should not part."""
    found: list[list[tuple[Cell, ...]]] = []
    for row in grid.rows:
        cells = tuple(Cell(cell) if isinstance(cell, str) else cell for cell in row)
        if not (found and grid.stacked and not cells[0].text):
            found.append([])
        found[-1].append(cells)
    return found


def _safe(value: object) -> object:
    return clean(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _css_string(text: str) -> str:
    return '"' + "".join(f"\\{ord(letter):06x}" for letter in clean(text)) + '"'


def render(report: Report) -> bytes:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, finalize=_safe, trim_blocks=True,
        lstrip_blocks=True,
    )  # fmt: skip
    footer = f"{shortened(report.title, 70)} · verdict: {report.verdict or 'none'}"
    style = (_FILES / "report.css").read_text("utf-8").replace('"FOOTER"', _css_string(footer))
    page = environment.from_string((_FILES / "report.html.jinja").read_text("utf-8")).render(
        report=report,
        style=Markup(style),
        seal=seal.BLANK,
        outline=[b for b in report.blocks if isinstance(b, Heading) and b.anchor and b.level < 4],
        kind=lambda block: type(block).__name__,
        base64=lambda picture: Markup(base64.b64encode(picture.png).decode()),
        share=lambda grid: round(100 * sum(widths.column_widths(grid)) / widths.PAGE),
        inches=inches,
        groups=groups,
    )
    return seal.sealed(page.encode())

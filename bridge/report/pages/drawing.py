"""Draw a forest plot. Everything is placed in inches: Axes would take several times as long."""

import io
import math
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from PIL import Image, ImageColor, ImageDraw, ImageFont

from bridge.report.pages.text import clean, scientific, shortened

DPI = 180
_WIDTH, _LEFT, _RIGHT = 6.7, 2.15, 4.95  # of the picture, and the ends of an axis
_POINTS, _ASCENT = 7.5, 24  # the size of the type, and the pixels that a letter may take
_HEAD, _AXIS = 0.3, 0.32
_INK, _GREY, _FAINT = "#1c2530", "#5b6672", "#e3e7eb"
# Told apart by shape as well, for a grey print.
_STYLES = (("#1f4e8c", "s"), ("#d1700a", "o"), ("#3d7a5a", "D"))
_FALLBACKS = (
    "Noto Sans CJK JP", "Noto Sans CJK SC", "Microsoft YaHei", "Malgun Gothic", "Nirmala UI",
    "Arial Unicode MS", "Noto Sans Devanagari", "Noto Sans Thai",
)  # fmt: skip


@dataclass(frozen=True)
class Mark:
    """On the coefficient scale, which for a ratio is the log axis itself."""

    source: str
    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class Line:
    names: tuple[str, ...]  # the first that the fonts can draw is used
    marks: tuple[Mark, ...]
    summary: str


Panel = tuple[Line, ...]


@cache
def fonts() -> tuple[list[str], set[int]]:
    """The families to use, and the characters that they have between them."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    families = ["DejaVu Sans", *(name for name in _FALLBACKS if name in installed)]
    paths = [font_manager.findfont(font_manager.FontProperties(family=[name])) for name in families]
    return families, {code for path in paths for code in font_manager.get_font(path).get_charmap()}


@cache
def _plain_font() -> ImageFont.FreeTypeFont:
    path = font_manager.findfont(font_manager.FontProperties(family=["DejaVu Sans"], weight=400))
    return ImageFont.truetype(str(path), _POINTS * DPI / 72, layout_engine=ImageFont.Layout.BASIC)


@lru_cache(maxsize=256)
def _letter(letter: str) -> tuple[Image.Image, float]:
    """Its shape, with the baseline at _ASCENT, and its advance."""
    shape = Image.new("L", (_ASCENT, 2 * _ASCENT))
    ImageDraw.Draw(shape).text((2, _ASCENT), letter, 255, _plain_font(), "ls")
    return shape, _plain_font().getlength(letter)


def drawable(*choices: str) -> str:
    texts = [" ".join(clean(choice).split()) for choice in choices]
    return next((text for text in texts if fonts()[1].issuperset(map(ord, text))), "")


def _even(low: float, high: float, **settings: Any) -> list[float]:
    locator = MaxNLocator(5, steps=[1, 2, 5, 10], **settings)
    return [float(tick) for tick in locator.tick_values(low, high) if low <= tick <= high]


def _tick_label(value: float) -> str:
    return f"{value:.8g}" if not value or 1e-3 <= abs(value) < 1e6 else scientific(value, 3)


def ticks(low: float, high: float, ratios: bool) -> list[tuple[float, str]]:
    """Positions on the coefficient scale, with their labels."""
    if not ratios:
        return [(tick, _tick_label(tick)) for tick in _even(low, high)]
    decade = math.log(10)
    if high - low > 4 * decade or max(-low, high) > 600:
        powers = _even(low / decade, high / decade, integer=True)
        return [(n * decade, f"{10**n:g}" if abs(n) < 4 else f"1e{n:g}") for n in powers]
    if high - low < 1.2:
        values = _even(math.exp(low), math.exp(high))
    else:
        steps = (1, 1.5, 2, 3, 5, 7) if high - low < 2.5 else (1, 2, 5) if high - low < 5 else (1,)
        decades = range(math.floor(low / decade), math.ceil(high / decade) + 1)
        values = [step * 10.0**power for power in decades for step in steps]
    return [(math.log(v), _tick_label(v)) for v in values if low <= math.log(v) <= high]


class _Sheet:
    """`y` runs down the page."""

    def __init__(self, height: float) -> None:
        self.height = height
        self.plain: list[tuple[float, float, str, str, str]] = []
        self.figure = Figure((_WIDTH, height), dpi=DPI, facecolor="white")
        self.figure.set_layout_engine("none")  # whatever the user's matplotlibrc says

    def text(self, x: float, y: float, text: str, side: str = "left", colour: str = _INK) -> None:
        if text.isascii():  # it needs no shaping, and matplotlib's would be most of the time taken
            self.plain.append((x, y + 0.04, text, side, colour))
            return
        self.figure.text(
            x, self.height - y - 0.04, text, ha=side, color=colour, size=_POINTS,
            family=fonts()[0], transform=self.figure.dpi_scale_trans, parse_math=False,
            usetex=False,
        )  # fmt: skip

    def line(self, xs: list[float], ys: list[float], colour: str, **style: Any) -> None:
        heights, inches = [self.height - y for y in ys], self.figure.dpi_scale_trans
        style = {"linewidth": 0.7, "zorder": 1} | style
        self.figure.add_artist(Line2D(xs, heights, color=colour, transform=inches, **style))

    def interval(self, xs: list[float], y: float, source: int) -> None:
        colour, marker = _STYLES[source % len(_STYLES)]
        self.line(
            xs, [y] * 3, colour, linewidth=1.1, marker=marker, markersize=3.4, markevery=[1],
            zorder=2,
        )  # fmt: skip

    def png(self) -> bytes:
        canvas, file = FigureCanvasAgg(self.figure), io.BytesIO()
        canvas.draw()
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        for x, y, text, side, colour in self.plain:
            letters, ink = [_letter(letter) for letter in text], ImageColor.getrgb(colour)
            width = sum(advance for _, advance in letters)
            left = x * DPI - width * {"left": 0, "center": 0.5, "right": 1}[side]
            for shape, advance in letters:
                image.paste(ink, (round(left) - 2, round(y * DPI) - _ASCENT), shape)
                left += advance
        few_colours = image.quantize(128, Image.Quantize.FASTOCTREE)
        palette = few_colours.getpalette() or []
        few_colours.putpalette([255 if level > 250 else level for level in palette])  # true white
        few_colours.save(file, "PNG", dpi=(DPI, DPI))
        return file.getvalue()


def _panel(
    sheet: _Sheet,
    top: float,
    pitch: float,
    panel: Panel,
    sources: list[str],
    ratios: bool,
    null: bool,
) -> None:
    ends = [end for line in panel for m in line.marks for end in (m.low, m.estimate, m.high)]
    low, high = min(ends + [0.0] * null), max(ends + [0.0] * null)
    margin = 0.06 * (high - low) or 0.1 * abs(high) or 1.0
    low, high, bottom = low - margin, high + margin, top + pitch * len(panel)

    def x(value: float) -> float:
        return _LEFT + (_RIGHT - _LEFT) * (value - low) / (high - low)

    for position, label in ticks(low, high, ratios):
        sheet.line([x(position)] * 2, [top, bottom + 0.03], _FAINT)
        sheet.text(x(position), bottom + 0.13, label, "center", _GREY)
    sheet.line([_LEFT, _RIGHT], [bottom] * 2, _GREY)
    if null:
        sheet.line([x(0)] * 2, [top, bottom], _GREY)
    for at, line in enumerate(panel):
        y = top + pitch * (at + 0.5)
        label = shortened(drawable(*line.names), 64)
        if len(label) > 32:
            cut = label.rfind(" ", max(len(label) - 33, 0), 33) + 1 or 32
            sheet.text(0.02, y - 0.06, label[:cut])
            sheet.text(0.02, y + 0.06, label[cut:])
        else:
            sheet.text(0.02, y, label)
        sheet.text(_WIDTH - 0.02, y, line.summary, "right")
        for mark in line.marks:
            source = sources.index(mark.source)
            shift = 0.07 * (source - (len(sources) - 1) / 2)
            sheet.interval([x(mark.low), x(mark.estimate), x(mark.high)], y + shift, source)


def forest(panels: tuple[Panel, ...], heading: str, ratios: bool, null: bool) -> bytes:
    """`null` draws the line of no effect."""
    lines = [line for panel in panels for line in panel]
    sources = list(dict.fromkeys(mark.source for line in lines for mark in line.marks))
    pitch = 0.3 if len(sources) > 2 else 0.27
    sheet = _Sheet(round(_HEAD + pitch * len(lines) + _AXIS * len(panels) - 0.08, 1))
    for at, source in enumerate(sources):
        left = _LEFT + (0, 0.85, 1.4)[at]
        sheet.interval([left, left + 0.11, left + 0.22], 0.12, at)
        sheet.text(left + 0.28, 0.12, shortened(drawable(source, "Other"), 16), colour=_GREY)
    sheet.text(_WIDTH - 0.02, 0.12, drawable(heading), "right", _GREY)
    top = _HEAD
    for panel in panels:
        _panel(sheet, top, pitch, panel, sources, ratios, null)
        top += pitch * len(panel) + _AXIS
    return sheet.png()

"""What the plan's figures share. Users' text is never read as mathematics."""

import io
import textwrap
import threading
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from bridge.report.wording import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WIDTH = 6.6  # inches: the text of a page
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^vPX"
DASHES = ("-", "--", "-.", ":")
_STYLE: Any = {
    "text.parse_math": False, "text.usetex": False, "font.size": 8.5, "axes.spines.top": False,
    "axes.spines.right": False, "legend.frameon": False, "axes.titlesize": 9,
    "axes.formatter.use_locale": False,
}  # fmt: skip
_SETTINGS = threading.Lock()  # matplotlib's are global


def wrapped(text: str, width: int) -> str:
    return "\n".join(textwrap.wrap(printable(text), width))


def png(height: float, paint: Callable[["Figure"], None], simulated: bool) -> bytes:
    import matplotlib
    from matplotlib.figure import Figure

    from bridge.report.pages.drawing import fonts

    style = _STYLE | {"font.family": fonts()[0]}
    with _SETTINGS, matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about glyphs that the font lacks
        figure = Figure((WIDTH, height), dpi=170, layout="constrained")
        paint(figure)
        if simulated:  # a figure is often copied out of its report
            figure.suptitle("Simulated data", x=0.99, ha="right", size=7, color="0.45")
        figure.savefig(image := io.BytesIO(), format="png", metadata={"Software": None})
    return image.getvalue()


def legend(figure: "Figure", handles: list[Any], labels: list[str]) -> None:
    if len(labels) > 1:
        texts = [wrapped(label, 30) for label in labels]
        figure.legend(handles, texts, loc="outside lower center", ncols=min(4, len(labels)))

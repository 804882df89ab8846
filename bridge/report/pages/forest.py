"""Which terms a step's forest plot shows, and on which axes."""

import math
from collections.abc import Iterator

from bridge.report.blocks import Picture
from bridge.report.pages import drawing
from bridge.report.pages.drawing import Line, Mark, Panel
from bridge.report.pages.side_by_side import source_name
from bridge.report.pages.text import STATUSES, figure, labelled
from bridge.report.pages.view import View
from bridge.spec.blocks import CoxBlock, LogisticBlock
from bridge.spec.generalised import Gee, GlmFit
from bridge.spec.margins import Margins
from bridge.spec.printed import PrintedTerm
from bridge.spec.result import Estimate

MOST_TERMS = 30
_MOST_SPREAD = 20  # terms share an axis while the furthest reaches no more times the nearest
_CONSTANTS = ("_cons", "Intercept", "(Intercept)", "(Constant)", "Constant")


def _mark(source: str, *values: float | None) -> list[Mark]:
    estimate, low, high = (v if v is not None and math.isfinite(v) else None for v in values)
    if estimate is None:
        return []
    low, high = (estimate if limit is None else limit for limit in (low, high))
    return [Mark(source, estimate, low, high)]


def _printed_mark(source: str, term: PrintedTerm) -> list[Mark]:
    values = [
        shown.value if shown else None for shown in (term.estimate, term.conf_low, term.conf_high)
    ]
    if term.eform:
        values = [math.log(value) if value and value > 0 else None for value in values]
    return _mark(source, *values)


def _summary(term: Estimate, ratios: bool) -> str:
    if term.status != "estimated":
        return STATUSES[term.status]
    term = term.exponentiated() if ratios else term
    value, low, high = (figure(v, 3) or "?" for v in (term.estimate, term.conf_low, term.conf_high))
    return f"{value} ({low} to {high})"


def _line(view: View, term: Estimate, ratios: bool) -> Line:
    marks = []
    for source, result in view.sides.items():
        for own in (own for own in result.terms if own.name == term.name):
            marks += _mark(source, own.estimate, own.conf_low, own.conf_high)
    if view.printed and term.status == "estimated":
        for theirs in (theirs for theirs in view.printed.terms if theirs.name == term.name):
            marks += _printed_mark(source_name(view), theirs)
    position = view.result.terms.index(term) + 1
    names = labelled(term.name, view.display.labels), term.name, f"Term {position} of the table"
    return Line(names, tuple(marks), _summary(term, ratios))


def _tops(sizes: list[float]) -> list[float]:
    """Part increasing sizes at their widest gaps until each run is alike. Gives each run's last."""
    if sizes[-1] <= _MOST_SPREAD * sizes[0]:
        return sizes[-1:]
    cut = max(range(1, len(sizes)), key=lambda at: sizes[at] / sizes[at - 1])
    return _tops(sizes[:cut]) + _tops(sizes[cut:])


def _panels(lines: list[Line]) -> list[Panel]:
    """A coefficient per day would be a dot on the axis of a treatment effect."""
    reach = [max((max(abs(m.low), abs(m.high)) for m in line.marks), default=0) for line in lines]
    sizes = [size for size in reach if size] or [1.0]
    tops, size = _tops(sorted(sizes)), sizes[0]
    panels: dict[float, list[Line]] = {}
    for line, own in zip(lines, reach, strict=True):
        size = own or size  # a term with nothing to draw stays beside its neighbour
        panels.setdefault(min(top for top in tops if top >= size), []).append(line)
    return [tuple(panel) for panel in panels.values()]


def _has_null(view: View, terms: list[Estimate]) -> bool:
    """Whether zero means "no effect". For a mean or a margin it does not."""
    if isinstance(spec := view.step.spec, Margins):
        compared = any(factor.operator != "levels" for term in spec.terms for factor in term)
        return compared or bool(spec.derivatives)
    return any(term.statistic is not None for term in terms)


def plot(view: View) -> Iterator[Picture]:
    display, spec = view.display, view.step.spec
    terms = [term for term in view.result.terms if term.role == "coefficient"]
    terms = [term for term in terms if term.name not in _CONSTANTS] or terms
    ratios = display.eform or isinstance(spec, CoxBlock | LogisticBlock)
    ratios |= isinstance(spec, GlmFit | Gee) and spec.ratios
    lines = [_line(view, term, ratios) for term in terms[:MOST_TERMS]]
    if not any(line.marks for line in lines):
        return
    panels = _panels(lines)
    measure = display.ratio if display.eform else "Exp(B)" if ratios else display.heading
    heading = f"{measure} ({display.level:g}% limits)"
    caption = f"{measure} with {display.level:g}% limits{', on a log axis' * ratios}."
    if len(panels) > 1:
        caption += " Terms of very different sizes have separate axes."
    if len(terms) > MOST_TERMS:
        caption += f" The first {MOST_TERMS} of {len(terms):,} terms are drawn."
    said = "; ".join(f"{line.names[0]}: {line.summary}" for line in lines[:8])
    yield Picture(
        drawing.forest(tuple(panels), heading, ratios, _has_null(view, terms)),
        f"Forest plot of step {view.number}. {heading}. {said}.",
        caption,
    )

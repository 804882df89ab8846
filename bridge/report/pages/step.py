"""The section of one step."""

from collections.abc import Iterator, Sequence

from bridge.compare.step import Note, Skipped
from bridge.report.blocks import Block, Bullets, Code, Facts, Heading, Paragraph
from bridge.report.pages import findings, forest
from bridge.report.pages.meaning import explain
from bridge.report.pages.meaning.parts import name
from bridge.report.pages.side_by_side import SideBySide
from bridge.report.pages.text import counted
from bridge.report.pages.view import View
from bridge.report.wording import caveats_of, is_spss, where
from bridge.spec.descriptive import Summary, TTest
from bridge.spec.parts import Weights
from bridge.spec.reporting import Profile
from bridge.spec.request import find
from bridge.spec.tabulation import Description

_MOST_PROBLEMS = 8


def caveats(view: View) -> list[str]:
    agreed = view.step.verdict == "agree" and "python" in view.step.results
    return caveats_of(view.step) if agreed else []


def aside(event: Note | Skipped) -> str:
    if isinstance(event, Skipped):
        place = event.place
        return f"Skipped, as it only draws, describes or formats ({where(place)}): {place.command}"
    return f"{event.text} ({where(event.place)})" if event.place else event.text


def _rows(view: View) -> list[tuple[str, str]]:
    step, spec, n = view.step, view.step.spec, view.result.n
    if not step.rows_offered:
        return []
    offered = counted(step.rows_offered, "row")
    unpaired = isinstance(spec, TTest) and spec.other and spec.method != "paired"
    if unpaired or isinstance(spec, Summary | Description | Profile):
        used = f"{offered} offered; each variable uses those on which it is not missing"
    elif n is None:
        used = f"{offered} offered"
    elif n > step.rows_offered or any(w.kind == "frequency" for w in find(Weights, spec)):
        used = f"{offered} offered; those used stand for {counted(n, 'observation')}"
    else:
        used = f"{n:,} used and {step.rows_offered - n:,} dropped, of {offered} offered"
    missing = ", ".join(f"{name(v)} {count:,}" for v, count in step.rows_missing.items())
    # An SPSS procedure may choose its cases first, and then blank the others.
    return [("Rows", used), ("Missing or excluded" if is_spss(step) else "Missing values", missing)]


def _r_code(view: View) -> Iterator[Block]:
    step = view.step
    if step.r_code:
        by = f", which uses {step.fitted_by}" * bool(step.fitted_by)
        yield Code(step.r_code.rstrip(), f"The R code{by}", minor=True)
        if step.r_names:
            key = "; ".join(f"{alias} is {name(v)}" for alias, v in step.r_names.items())
            yield Facts((("Names in R", key),))


def section(view: View, before: Sequence[Note | Skipped]) -> Iterator[Block]:
    """`before` is what was noted or skipped since the previous step."""
    step, figures = view.step, SideBySide(view)
    yield Heading(f"Step {view.number}. {view.display.title}", 3, view.anchor, step.verdict)
    yield Code(step.command, where(step.place))
    reasons = []
    if step.shortfall or step.verdict not in (None, "agree"):
        reasons = findings.reasons(view, _MOST_PROBLEMS)
    if said := reasons + caveats(view):
        yield Paragraph(
            "\n".join(said), (step.verdict or step.shortfall) if reasons else "unchecked"
        )
    if repair := step.place.repair:
        yield Facts((("Repaired from", repair.original), ("Repairs", "\n".join(repair.reasons))))
    if step.display:
        meaning = explain(step.spec, step.display, view.result)
        yield Paragraph(meaning.sentence)
        if facts := tuple(fact for fact in meaning.conventions + _rows(view) if fact[1]):
            yield Facts(facts)
    if view.comparisons:
        yield findings.comparisons(view)
    yield from figures.terms()
    yield from forest.plot(view)
    yield from figures.statistics()
    yield from figures.tables()
    if step.package:
        yield from figures.package(step.package)
    remarks = [text for _, found in view.comparisons for text in found.remarks]
    explanation = None if reasons else step.explanation
    notes = [*map(aside, before), *step.notes, *remarks, explanation]
    if kept := [text for text in dict.fromkeys(notes) if text and text not in reasons]:
        yield Heading("Notes", 4)
        yield Bullets(tuple(kept))
    yield from _r_code(view)

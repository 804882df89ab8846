"""What is read first: the verdict, the problems, and a line for each step."""

from collections import Counter
from collections.abc import Iterator, Sequence

from bridge.compare.step import Event, Note, Skipped, Step, failures, printed_figures
from bridge.compare.verdict import Verdict
from bridge.report.blocks import Banner, Block, Bullets, Cell, Grid, Heading, Paragraph
from bridge.report.pages import findings
from bridge.report.pages.meaning.parts import listed
from bridge.report.pages.step import caveats
from bridge.report.pages.text import counted, figure, shortened
from bridge.report.pages.view import View
from bridge.report.wording import where
from bridge.spec.errors import BridgeError

_MEANINGS: dict[Verdict | None, str] = {
    "agree": "Every figure compared is within its tolerance.",
    "differ": "At least one figure or term differs.",
    "unchecked": "Not everything could be compared.",
    "error": "The run stopped, or a model could not be fitted.",
    None: "One engine was run, so nothing was compared.",
}


def _badge(view: View) -> str | Cell:
    verdict = view.step.verdict or view.step.shortfall
    return Cell(verdict, verdict=verdict) if verdict else ""


def _link(view: View) -> Cell:
    return Cell(str(view.number), view.anchor)


def _compared_with(step: Step) -> Iterator[str]:
    if step.comparison:
        yield "R"
    if step.outside and "python" in step.outside.comparisons:
        yield step.outside.printed.source
    if step.baseline:
        yield "the baseline"


def banner(verdict: Verdict | None, views: Sequence[View], error: BridgeError | None) -> Banner:
    said = ["The run stopped on an error." if error else _MEANINGS[verdict]]
    if not views:
        said.append("No analysis was run, so nothing was compared.")
    elif verdict:
        tally = Counter(view.step.verdict or "unchecked" for view in views)
        said.append(f"Steps: {', '.join(f'{count:,} {name}' for name, count in tally.items())}.")
    others = Counter(other for view in views for other in _compared_with(view.step))
    if others:
        total = sum(len(found.gaps) for view in views for _, found in view.comparisons)
        against = listed(f"with {name} in {counted(n, 'step')}" for name, n in others.items())
        said[-1] += f"\nPython was compared {against}: {counted(total, 'comparison')} in all."
    if printed := printed_figures(view.step for view in views):
        said.append(f"These cover {counted(printed, 'printed figure')}.")
    return Banner(f"Verdict: {verdict or 'none'}", " ".join(said), verdict)


def problems(
    views: Sequence[View], events: Sequence[Event], error: BridgeError | None, p_values: bool
) -> Iterator[Block]:
    yield Heading("Problems and caveats", anchor="problems")
    if error:
        yield Paragraph(f"The run stopped here. Nothing after it was checked.\n{error}", "error")
    failed = [v for v in views if v.step.shortfall or v.step.verdict not in (None, "agree")]
    if failed:
        rows: list[tuple[str | Cell, ...]] = []
        for view in failed:
            command = f"{where(view.step.place)}: {shortened(view.step.command, 140)}"
            rows.append((_link(view), _badge(view), Cell(command, view.anchor)))
            rows.append(("", "", "\n".join(findings.reasons(view, 2))))
        header = "Step", "Verdict", "Command and reason"
        yield Grid(header, tuple(rows), text_columns=3, stacked=True)
    warned = tuple(
        (_link(view), shortened(view.step.command, 80), "\n".join(said))
        for view in views
        if (said := caveats(view))
    )
    if warned:
        yield Grid(("Step", "Command", "Caveat"), warned, "Agreed, with a caveat", text_columns=3)
    notes = [event.text for event in events if isinstance(event, Note) and not event.place]
    notes += [
        f"Failed in Stata, with r({place.failure}) ({where(place)}): {place.command}"
        for place in failures(events)
    ]
    if skipped := sum(isinstance(event, Skipped) for event in events):
        notes.append(
            f"Commands skipped, as they only draw, describe or format: {skipped:,}. Each is listed "
            "where it occurs."
        )
    if not p_values:
        notes.append("P-values and test statistics are left out of this report.")
    if not (error or failed or warned):
        yield Paragraph("No step has a problem or a caveat." if views else "Nothing was checked.")
    if notes:
        yield Bullets(tuple(notes))


def summary(views: Sequence[View]) -> Iterator[Block]:
    rows = tuple(
        (
            _link(view),
            _badge(view),
            Cell(shortened(view.step.command, 140), view.anchor),
            str(view.step.line or ""),
            figure(view.result.n),
            findings.size(findings.worst_gap(*(found for _, found in view.comparisons))),
        )
        for view in views
    )
    yield Heading("Summary of steps", anchor="summary")
    yield Grid(
        ("Step", "Verdict", "Command", "Line", "N", "Largest gap"),
        rows,
        notes=(
            (
                "A gap in SE is a fraction of the figure's standard error. Rows that a step calls"
                " offered are those left by any if, in or filter."
            ),
        ),
        text_columns=3,
    )

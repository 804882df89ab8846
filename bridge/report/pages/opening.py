"""What is read first: the verdict, the problems, and a line for each step."""

from collections import Counter
from collections.abc import Iterator, Sequence

from bridge.compare.step import Event, Note, Skipped
from bridge.compare.verdict import Verdict
from bridge.report.blocks import Banner, Block, Bullets, Cell, Grid, Heading, Paragraph
from bridge.report.pages import findings
from bridge.report.pages.meaning.parts import listed
from bridge.report.pages.step import caveats
from bridge.report.pages.text import counted, figure, shortened
from bridge.report.pages.view import View
from bridge.report.terminal import _where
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


def banner(verdict: Verdict | None, views: Sequence[View], error: BridgeError | None) -> Banner:
    said = ["The run stopped on an error." if error else _MEANINGS[verdict]]
    if not views:
        said.append("No analysis was run, so nothing was compared.")
    elif verdict:
        tally = Counter(view.step.verdict or "unchecked" for view in views)
        said.append(f"Steps: {', '.join(f'{count:,} {name}' for name, count in tally.items())}.")
    found = [pair for view in views for pair in view.comparisons]
    if found:
        steps = Counter(
            "R's own packages" if view.step.package and title.endswith(view.step.package.fit.name)
            else title.partition(" against ")[2]
            for view in views
            for title, _ in view.comparisons
            if title.startswith("Python")
        )  # fmt: skip
        against = listed(f"{other} in {counted(count, 'step')}" for other, count in steps.items())
        total = counted(sum(len(comparison.gaps) for _, comparison in found), "figure")
        said.append(f"\nPython was compared with {against}: {total} in all." * bool(against))
    return Banner(f"Verdict: {verdict or 'none'}", " ".join(said).replace(" \n", "\n"), verdict)


def problems(
    views: Sequence[View], events: Sequence[Event], error: BridgeError | None, p_values: bool
) -> Iterator[Block]:
    yield Heading("Problems and caveats", anchor="problems")
    if error:
        yield Paragraph(f"The run stopped here. Nothing after it was checked.\n{error}", "error")
    failed = [v for v in views if v.step.shortfall or v.step.verdict not in (None, "agree")]
    if failed:
        rows = tuple(
            (
                _link(view),
                _badge(view),
                f"{_where(view.step.place)}\n{shortened(view.step.command, 120)}",
                "\n".join(findings.reasons(view, 2)),
            )
            for view in failed
        )
        yield Grid(("Step", "Verdict", "Command", "Reason"), rows, text_columns=4)
    warned = tuple(
        (_link(view), shortened(view.step.command, 80), "\n".join(said))
        for view in views
        if (said := caveats(view))
    )
    if warned:
        yield Grid(("Step", "Command", "Caveat"), warned, "Agreed, with a caveat", text_columns=3)
    if not (error or failed or warned):
        yield Paragraph("None." if views else "There was nothing to check.")
    notes = [event.text for event in events if isinstance(event, Note) and not event.place]
    if skipped := sum(isinstance(event, Skipped) for event in events):
        notes.append(
            f"Commands skipped, as they only draw, describe or format: {skipped:,}. Each is listed "
            "with the step that follows it."
        )
    if not p_values:
        notes.append("P-values and test statistics are left out of this report.")
    if notes:
        yield Bullets(tuple(notes))


def summary(views: Sequence[View]) -> Iterator[Block]:
    rows = tuple(
        (
            _link(view),
            _badge(view),
            Cell(shortened(view.step.command, 90), view.anchor),
            str(view.step.line),
            figure(view.result.n),
            findings.size(findings.worst_gap(*(found for _, found in view.comparisons))),
        )
        for view in views
    )
    yield Heading("Summary of steps", anchor="summary")
    yield Grid(
        ("Step", "Verdict", "Command", "Line", "N", "Largest gap"),
        rows,
        notes=("A gap in SE is a fraction of the figure's standard error.",),
        text_columns=3,
    )

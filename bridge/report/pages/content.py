"""The whole report as blocks, in the order in which it is read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from bridge.compare.step import Event, Note, Skipped, Step
from bridge.compare.verdict import Verdict
from bridge.report.blocks import Block, Bullets, Contents, Grid, Heading, Picture
from bridge.report.document import Json
from bridge.report.pages import closing, opening, step, widths
from bridge.report.pages.view import View
from bridge.spec import progress
from bridge.spec.errors import BridgeError

_FEW_STEPS = 12  # with no more than these, their summary is contents enough


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str
    verdict: Verdict | None
    blocks: tuple[Block, ...]


def _steps(views: Sequence[View], events: Sequence[Event]) -> Iterator[Block]:
    if views:
        yield Heading("Step by step", anchor="steps")
    waiting, asides = iter(views), list[Note | Skipped]()
    for event in events:
        if isinstance(event, Step):
            view = next(waiting)
            progress.report(f"line {event.line}: writing the report")
            yield from step.section(view, asides)
            asides = []
        elif isinstance(event, Note | Skipped) and event.place:
            asides.append(event)
    if asides:
        yield Heading("After the last step" if views else "Notes", 3 if views else 2, "after")
        yield Bullets(tuple(map(step.aside, asides)))


def _anchored(front: Sequence[Block]) -> list[Block]:
    return [
        replace(block, anchor=f"front-{at}")
        if isinstance(block, Heading | Grid | Picture) and not block.anchor
        else block
        for at, block in enumerate(front, 1)
    ]


def _entries(front: Sequence[Block]) -> Iterator[Heading]:
    """Headings, and each captioned table or figure that has no heading of its own."""
    for before, block in zip([None, *front], front, strict=False):
        headed = isinstance(before, Heading) and before.level == 3
        if isinstance(block, Heading) and block.level < 4:
            yield block
        elif isinstance(block, Grid | Picture) and block.caption and not headed:
            yield Heading(block.caption, 3, block.anchor)


def build(
    verdict: Verdict | None,
    provenance: Json,
    events: Sequence[Event],
    error: BridgeError | None,
    title: str = "",
    front: Sequence[Block] = (),
    p_values: bool = True,
    document_sha256: str = "",
) -> Report:
    steps = (event for event in events if isinstance(event, Step))
    views = [View(each, number, p_values) for number, each in enumerate(steps, 1)]
    front = _anchored(front)
    rest = [
        *(opening.summary(views) if views else ()),
        *_steps(views, events),
        *closing.record(provenance, views, document_sha256),
        *closing.sign_off(verdict),
    ]
    blocks = [
        opening.banner(verdict, views, error),
        *opening.problems(views, events, error, p_values),
    ]
    if front or len(views) > _FEW_STEPS:
        sections = [block for block in rest if isinstance(block, Heading) and block.level == 2]
        blocks += [Heading("Contents", anchor="contents"), Contents((*_entries(front), *sections))]
    fitted = [
        part
        for block in (*blocks, *front, *rest)
        for part in (widths.to_fit(block) if isinstance(block, Grid) else [block])
    ]
    script = next((entry["name"] for entry in provenance["inputs"]), "")
    created = datetime.fromisoformat(provenance["created"])
    about = (
        "Validation report" * bool(title),
        script * bool(title),
        f"{created.day} {created:%B %Y, %H:%M %Z}",
        f"trialbridge {provenance['versions'].get('trialbridge', '')}".strip(),
    )
    title = title or f"Validation report{script and f': {script}'}"
    return Report(title, " · ".join(filter(None, about)), verdict, tuple(fitted))

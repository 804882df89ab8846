"""The report that a statistician signs: one HTML page, and the same content in Word."""

from collections.abc import Sequence
from dataclasses import dataclass

from bridge.compare.step import Event
from bridge.compare.verdict import Verdict
from bridge.report.blocks import Block
from bridge.report.document import Json
from bridge.spec.errors import BridgeError


@dataclass(frozen=True)
class Pages:
    html: bytes
    word: bytes


def render(
    verdict: Verdict | None,
    provenance: Json,
    events: Sequence[Event],
    error: BridgeError | None = None,
    *,
    title: str = "",
    front: Sequence[Block] = (),
    p_values: bool = True,
    document_sha256: str = "",
) -> Pages:
    """`front` goes, as it is, between the problems and the steps; it may link to `step-1`, ...

    Without `p_values`, no step shows a p-value or a test statistic. `document_sha256` is that of
    the result document which the pages go with.
    """
    from bridge.report.pages import content, html, word  # their libraries are slow to import

    report = content.build(
        verdict, provenance, events, error, title, front, p_values, document_sha256
    )
    return Pages(html.render(report), word.render(report))

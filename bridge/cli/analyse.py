"""The commands that run a script or a plan."""

import hashlib
import json
import tempfile
from pathlib import Path

from bridge.cli import saving
from bridge.cli.console import Screen
from bridge.cli.saving import DOCUMENT_NAME, HTML_NAME, TEXT_NAME, WORD_NAME
from bridge.compare.verdict import EXIT_CODES
from bridge.job import Job
from bridge.outcome import Outcome
from bridge.r.standalone import SCRIPT_NAME, Translation
from bridge.report import pages
from bridge.report.wording import printable
from bridge.spec.errors import BridgeError


def _document(outcome: Outcome) -> bytes:
    return (json.dumps(outcome.to_dict(), indent=1, allow_nan=False) + "\n").encode()


def _report(outcome: Outcome, document: bytes) -> dict[str, bytes]:
    plan = outcome._plan
    rendered = pages.render(
        outcome.verdict,
        outcome._provenance,
        outcome._events,
        outcome._error,
        title=plan.title if plan else "",
        front=plan.blocks() if plan else (),
        p_values=plan.p_values if plan else True,
        document_sha256=hashlib.sha256(document).hexdigest(),
    )
    return {
        DOCUMENT_NAME: document,
        TEXT_NAME: outcome._report().encode(errors="replace"),
        HTML_NAME: rendered.html,
        WORD_NAME: rendered.word,
    }


def _guard(job: Job, json_file: Path | None, out: Path | None) -> None:
    for path in filter(None, (json_file, out and out / DOCUMENT_NAME)):
        saving.guard_document(path)
        if job.baseline and path.resolve() == job.baseline.resolve():
            raise BridgeError(f"{path} is the baseline, so it may not be written over.")
    if out:
        saving.guard_report(out)
    if json_file and out and json_file.resolve().parent == out.resolve():
        if json_file.name in (TEXT_NAME, HTML_NAME, WORD_NAME):
            raise BridgeError(f"{json_file} is part of the report, so --json needs another name.")
    elif json_file:
        saving.guard_lone_document(json_file)


def analyse(job: Job, json_file: Path | None = None, out: Path | None = None) -> int:
    if json_file and out and json_file.resolve() == (out / DOCUMENT_NAME).resolve():
        json_file = None  # it is written with the rest of the report
    _guard(job, json_file, out)
    screen = Screen()
    job.listen = screen.event
    with screen.showing_progress():
        outcome, error = job.execute()
        document = _document(outcome) if json_file or out else b""
        report = _report(outcome, document) if out else {}
    if json_file:
        saving.write_whole(json_file, document)
    if out:
        saving.guard_report(out)  # again, as the old report may have been signed during the run
        saving.write_together(out, report)
        screen.print(printable(f"\nWrote {out / HTML_NAME} and {out / WORD_NAME}.\n"))
    if error is None or outcome._steps:
        screen.print(outcome._summary())
    if error is not None:
        raise error
    return outcome.exit_code


def export(job: Job, out: Path) -> None:
    with tempfile.TemporaryDirectory(prefix="trialbridge-") as staging:
        job.export_to = Path(staging)
        if (error := job.execute()[1]) is not None:
            raise error
        files = saving.copy_new(Path(staging), out)
    script = next(path for path in files if path.stem == "analyses")
    print(printable(f"Wrote {script} and its data, which hold participant-level rows."))


def translate(job: Job, out: Path) -> int:
    screen = Screen()
    with tempfile.TemporaryDirectory(prefix="trialbridge-") as staging, screen.showing_progress():
        translation = Translation(Path(staging))
        job.on_request = translation.add
        outcome, error = job.execute()
        if error is not None:
            raise error
        left_out = [step for step in outcome._steps if step.shortfall or step.pools]
        if not translation.steps:
            raise BridgeError(f"{job.script}: there is no analysis to translate.")
        translation.write()
        saving.copy_new(Path(staging), out)
    screen.print("\n".join(translation.steps) + "\n")
    for step in left_out:
        why = f"{step.command}: only the first fit is written." if step.pools else step.notes[-1]
        screen.print(printable(f"Not translated: line {step.line}. {why}\n"))
    screen.print(f"Wrote {out / SCRIPT_NAME} and its data, which hold participant-level rows.\n")
    return outcome.exit_code or EXIT_CODES["unchecked"] * bool(left_out)

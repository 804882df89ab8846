"""`run`, `check` and `translate`."""

import json
import tempfile
from pathlib import Path

from bridge.cli import saving
from bridge.cli.console import Screen
from bridge.job import Job
from bridge.outcome import Outcome
from bridge.r.standalone import SCRIPT_NAME, Translation
from bridge.report import terminal
from bridge.spec.errors import BridgeError

DOCUMENT_NAME, TEXT_NAME = "result.json", "report.txt"


def _document(outcome: Outcome) -> bytes:
    return (json.dumps(outcome.to_dict(), indent=1, allow_nan=False) + "\n").encode()


def analyse(job: Job, json_file: Path | None = None, out: Path | None = None) -> int:
    documents = [path for path in (json_file, out and out / DOCUMENT_NAME) if path]
    for path in documents:
        saving.guard_document(path)
        if job.baseline and path.resolve() == job.baseline.resolve():
            raise BridgeError(f"{path} is the baseline, so it may not be written over.")
    if out and (out / TEXT_NAME).exists() and not (out / DOCUMENT_NAME).exists():
        raise BridgeError(
            f"{out / TEXT_NAME} is not from an earlier check, so it was left as it is."
        )
    screen = Screen()
    job.listen = screen.event
    with screen.showing_progress():
        outcome, error = job.execute()
    for path in documents:
        saving.write_whole(path, _document(outcome))
    if out:
        saving.write_whole(out / TEXT_NAME, outcome._report().encode())
    if error is None or outcome._steps:
        screen.print(terminal.render_summary(outcome.verdict, outcome._events))
    if error is not None:
        raise error
    return outcome.exit_code


def translate(job: Job, out: Path) -> int:
    screen = Screen()
    with tempfile.TemporaryDirectory(prefix="trialbridge-") as staging, screen.showing_progress():
        translation = Translation(Path(staging))
        job.on_request = translation.add
        outcome, error = job.execute()
        if error is not None:
            raise error
        left_out = [step for step in outcome._steps if step.shortfall]
        if not translation.steps:
            raise BridgeError(f"{job.script}: there is no analysis to translate.")
        translation.write()
        saving.copy_new(Path(staging), out)
    screen.print("\n".join(translation.steps) + "\n")
    for step in left_out:
        screen.print(terminal.printable(f"Not translated: line {step.line}. {step.notes[-1]}\n"))
    screen.print(f"Wrote {out / SCRIPT_NAME} and its data, which hold participant-level rows.\n")
    return outcome.exit_code

"""A script's last step against a table of results, with no R engine."""

import csv
from dataclasses import dataclass

from bridge.compare import tolerances
from bridge.compare.against import Against
from bridge.compare.explain import explain
from bridge.compare.printed import compare_printed
from bridge.compare.step import Step
from bridge.compare.verdict import judge
from bridge.job import Job
from bridge.native.engine import NativeEngine


def steps_of(script, data, dialect=None):
    """Each step, with its request."""
    events, requests = [], []
    job = Job(script, data, dialect=dialect, listen=events.append, on_request=requests.append)
    _, error = job.execute()
    assert error is None, error
    return list(zip([e for e in events if isinstance(e, Step)], requests, strict=True))


def tolerance_of(step):
    multilevel = "Mixed" in type(step.spec).__name__
    return tolerances.MULTILEVEL if multilevel else tolerances.SINGLE_LEVEL


def write(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return path


@dataclass
class Finding:
    verdict: str
    said: str  # the problems and notes
    explanation: str | None


def against(script, data, path, dialect=None, engine=None):
    step, request = steps_of(script, data, dialect)[-1]
    printed, ours, tolerance = (
        Against(path).printed(step),
        step.results["python"],
        tolerance_of(step),
    )
    found = compare_printed(printed, ours, tolerances.for_printed(tolerance), "Python")
    explanation = None
    if judge(found) == "differ":
        explanation = explain(
            request, step.display, ours, printed, "the table", tolerance, engine or NativeEngine(),
            dataset=data.set_axis(data.index + 1),
        )  # fmt: skip
    said = " ".join([*found.problems, *found.uncompared, *step.notes])
    return Finding(judge(found), said, explanation)

"""Run do-file text on the native engine, and look at what it left behind."""

import math
from dataclasses import dataclass
from pathlib import Path
from textwrap import dedent

import numpy as np
import pandas as pd
import pytest

from bridge import BridgeError
from bridge.compare.step import Event, Note, Output, Skipped, Step
from bridge.data.formats import missing_name
from bridge.data.frames import from_frame
from bridge.pipeline import Pipeline
from bridge.stata.interpreter import Interpreter
from bridge.stata.session import Session

NOWHERE = Path(__file__).parent / "no such folder"


def plain(values: np.ndarray) -> list[float | str]:
    """Missing values by their names, so that lists can be compared."""
    return [
        missing_name(value) if isinstance(value, float) and math.isnan(value) else value
        for value in values.tolist()
    ]


@dataclass
class Run:
    session: Session
    events: list[Event]

    def __getitem__(self, name: str) -> list[float | str]:
        return plain(self.session.data.columns[name].values)

    @property
    def names(self) -> list[str]:
        return list(self.session.data.columns)

    @property
    def shown(self) -> list[str]:
        return [event.text for event in self.events if isinstance(event, Output)]

    @property
    def notes(self) -> str:
        return "\n".join(event.text for event in self.events if isinstance(event, Note))

    @property
    def steps(self) -> list[Step]:
        return [event for event in self.events if isinstance(event, Step)]

    @property
    def unchecked(self) -> list[int]:
        return [step.line for step in self.steps if step.shortfall == "unchecked"]

    @property
    def skipped(self) -> list[int]:
        return [event.place.line for event in self.events if isinstance(event, Skipped)]


def do(
    text: str,
    data: pd.DataFrame | dict | None = None,
    folder: Path = NOWHERE,
    repair: bool = False,
) -> Run:
    pipeline = Pipeline("python", 0, lambda event: None)
    session = Session(pipeline, folder, folder)
    if data is not None:
        session.load(from_frame(pd.DataFrame(data)))
    Interpreter(session, repair).run(dedent(text).lstrip("\n"), "test.do")
    return Run(session, pipeline.events)


def refusal(
    text: str,
    data: pd.DataFrame | dict | None = None,
    folder: Path = NOWHERE,
    repair: bool = False,
) -> BridgeError:
    with pytest.raises(BridgeError) as caught:
        do(text, data, folder, repair)
    assert caught.value.file and caught.value.line
    return caught.value


def trial(patients: int = 60, visits: int = 1) -> pd.DataFrame:
    """A simulated two-arm trial in six sites, with a row for each visit."""
    random = np.random.default_rng(5)
    pid = np.repeat(np.arange(patients), visits)
    arm, base = pid % 2, random.normal(size=patients)[pid]
    score = 0.5 * arm + base + random.normal(size=patients)[pid] + random.normal(size=len(pid))
    return pd.DataFrame({
        "pid": pid, "site": pid // 2 % 6, "arm": arm,
        "week": np.tile(np.arange(visits) + 1, patients),
        "base": base, "score": score, "event": (score > 0.3) * 1,
        "grade": np.digitize(score, [-0.5, 1.0]), "stratum": pid // 12 % 2,
    })  # fmt: skip

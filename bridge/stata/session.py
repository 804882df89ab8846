"""The state of a running do-file."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from bridge.data.dataset import Dataset, Mask
from bridge.spec.analyst import Analyst, Place
from bridge.spec.display import Display
from bridge.spec.errors import ScriptError
from bridge.spec.request import variables
from bridge.spec.result import Result, Table
from bridge.stata import limits
from bridge.stata.errors import StataError, Unavailable
from bridge.stata.files import StataFiles
from bridge.stata.language.blocks import Statement
from bridge.stata.language.random import MersenneTwister
from bridge.stata.language.syntax import Call
from bridge.stata.language.varlist import EXACT_NAMES
from bridge.stata.stored import Estimation

T = TypeVar("T")
Stored = float | str | Table
UNKNOWN_ROWS = "unknown rows"  # a key of Dataset.traits: why even the rows are not known


@dataclass
class Frame:
    """What belongs to one do-file or program call."""

    macros: dict[str, str | Unavailable] = field(default_factory=dict)
    temporary: list[str] = field(default_factory=list)
    preserved: Dataset | None = None
    returns: dict[str, Stored] = field(default_factory=dict)


@dataclass(frozen=True)
class Program:
    body: list[Statement]
    returns_results: bool


class Session:
    TEMPORARY_FOLDER = "tempfile:/"

    def __init__(self, analyst: Analyst, script_folder: Path, data_folder: Path) -> None:
        self.analyst = analyst
        self.files = StataFiles(script_folder, data_folder, self.note)
        self.place = Place("", 0, "")
        self.data = Dataset()
        self.frames = [Frame()]
        self.globals: dict[str, str | Unavailable] = {}
        self.scalars: dict[str, float | str | Unavailable] = {}
        self.matrices: dict[str, Table | Unavailable] = {}
        self.programs: dict[str, Program] = {}
        self.returned: dict[str, Stored] | Unavailable = {}
        self.estimation: Estimation | Unavailable | None = None
        self.stored: dict[str, Estimation | Unavailable] = {}
        self.random = MersenneTwister()
        self.return_code: float | Unavailable = 0.0
        self.level = 95.0
        self.version = float("inf")  # as the script declares it
        self.default_storage = "float"
        self.abbreviate = True
        self.quiet = False
        self.temporaries = 0
        self.work_done = 0
        self.analyses = 0
        self.data_argument: str | None = None  # names the caller's data, until they are replaced
        # Set once a block of unknown effect was passed over: no later figure can be trusted.
        self.lost_track: Unavailable | None = None
        self.by_rows: Mask | None = None  # the group that `by:` is running an analysis for

    @property
    def locals(self) -> dict[str, str | Unavailable]:
        return self.frames[-1].macros

    def count_work(self) -> None:
        self.work_done += 1
        if self.work_done > limits.COMMANDS:
            raise ScriptError(
                f"the script has run {limits.COMMANDS:,} commands and loop passes, the limit.",
                hint="Is there an endless loop?",
            )

    def load(self, data: Dataset) -> None:
        for text in data.notes:
            self.note(text)
        self.data = replace(data, notes=())
        self.set_abbreviation(self.abbreviate)

    def set_abbreviation(self, allowed: bool) -> None:
        self.abbreviate = allowed
        self.data.traits.pop(EXACT_NAMES, None)
        if not allowed:
            self.data.traits[EXACT_NAMES] = ""

    def note(self, text: str) -> None:
        self.analyst.note(self.place if self.place.line else None, text)

    def show(self, text: str) -> None:
        if not self.quiet:
            self.analyst.show(text)

    def require_known(self, *names: str) -> None:
        """Raise if the rows, or these variables, rest on an analysis that was not run."""
        reasons = [self.data.columns[name].unavailable for name in names]
        for reason in (self.data.traits.get(UNKNOWN_ROWS), *reasons):
            if reason:
                raise Unavailable(reason)

    def last_fit(self) -> Estimation:
        if self.estimation is None:
            raise StataError("no model has been fitted yet.", 301)
        return known(self.estimation)

    def frame(self, spec: object, rows: Mask, **derived: np.ndarray) -> pd.DataFrame:
        """The columns that a Spec names: the data's, and any `derived` for it alone."""
        names = [name for name in variables(spec) if name not in derived]
        self.require_known(*names)
        frame = self.data.frame(names, rows)
        return frame.assign(**{name: values[rows] for name, values in derived.items()})

    def analyse(
        self, call: Call, spec: object, frame: pd.DataFrame, display: Display
    ) -> tuple[int, Result]:
        """Hand a step to the engines. If it gives no result, StepFailed ends the command."""
        if self.lost_track is not None:
            raise Unavailable(str(self.lost_track))
        for options in (call.options, *(options for _, options in call.equations)):
            options.refuse_unused()
        labels = {name: self.data.labels_of(name) for name in frame if name in self.data.columns}
        display = replace(
            display, labels=labels | dict(display.labels), quiet=self.quiet or display.quiet
        )
        self.analyses += 1
        fits = (self.estimation, *self.stored.values())
        self.analyst.keep_fits({fit.step for fit in fits if isinstance(fit, Estimation)})
        step, result = self.analyst.analyse(self.place, spec, frame, display, call.notes)
        if result is None or not result.converged:
            raise StepFailed(f"the analysis on line {self.place.line} could not be done")
        return step, result


class StepFailed(Unavailable):
    """An analysis failed, and its step is already recorded."""


def known(value: T | Unavailable) -> T:
    if isinstance(value, Unavailable):
        raise Unavailable(str(value))
    return value

"""The state of running syntax, and the cases as a procedure sees them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bridge.data.dataset import Dataset, Mask
from bridge.data.files import Files
from bridge.spec.analyst import Analyst, Place
from bridge.spec.display import Display
from bridge.spec.errors import ScriptError
from bridge.spec.parts import Var, Weights
from bridge.spec.request import variables
from bridge.spec.result import Result
from bridge.spss.formats import in_spss_units
from bridge.spss.program import Program
from bridge.spss.syntax import Call

DEFAULT_VERSION = 26
MOST_LISTED = 20  # values in a note; more than that are likely to be identifiers
WEIGHT = Var("$weight")  # the weights' own column, since the variable may be analysed too


class StepFailed(Exception):
    """An analysis failed, and its step is already recorded."""


@dataclass(frozen=True)
class Factor:
    """A numeric or string variable as the codes 1, 2, ..., which is what engines need."""

    codes: NDArray[np.float64]  # for every case; NaN outside the rows that were asked for
    values: tuple[float | str, ...]  # code k stands for values[k - 1]
    texts: tuple[str, ...]  # the values as text: `2`, `0.5`, `Placebo`
    labels: tuple[str, ...]  # their value labels, or else their texts


def value_text(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value + 0.0:.15g}"


class Session:
    """While a procedure runs, `data` holds just its cases.

    Those are the cases of one SPLIT FILE group that pass FILTER and any TEMPORARY selection, and
    have a positive weight. Read them with `numbers`, `factor` and `frame`, which know about
    user-missing values.
    """

    def __init__(
        self, analyst: Analyst, script_folder: Path, data_folder: Path, version: int | None = None
    ) -> None:
        self.analyst = analyst
        self.version = version or DEFAULT_VERSION  # the SPSS release whose defaults apply
        self.place = Place("", 0, "")
        self.files = Files(script_folder, data_folder, self.note)
        self.data = Dataset()  # its traits `filter`, `weight` and `split` name variables
        self.program = Program()  # the transformations that wait for the next pass
        self.permanent: Dataset | None = None  # what comes back when TEMPORARY ends
        self.data_argument: str | None = None  # names the caller's data, until they are replaced
        self.dataset_name = ""
        self.datasets: dict[str, Dataset | None] = {}  # the others, by name; None once closed
        # Datasets that SPSS may or may not have replaced, and the line that combined each.
        self.in_doubt: dict[str, int] = {}
        self.handles: dict[str, str] = {}
        self.decimal_marks = ["."]  # the last is in force; PRESERVE keeps the others
        self.read_inline: Callable[[list[tuple[int, str]]], Dataset] | None = None
        self.group = ""  # the SPLIT FILE group, in words
        self.include_user_missing = False  # a procedure sets it for /MISSING=INCLUDE

    @property
    def names(self) -> list[str]:
        return list(self.data.columns)

    def note(self, text: str) -> None:
        self.analyst.note(self.place if self.place.line else None, text)

    def load(self, data: Dataset) -> None:
        """Make these the active data. A named dataset that was active stays open."""
        self.set_aside()
        for text in data.notes:
            self.note(text)
        if self.data_argument:
            self.note(f"These data take the place of {self.data_argument}.")
        if weight := data.traits.get("weight"):
            self.note(f"The data were saved with WEIGHT BY {weight}, which stays on.")
        self.data, self.data_argument = in_spss_units(data), None

    def set_aside(self) -> None:
        if self.dataset_name:
            self.execute()
            self.datasets[self.dataset_name] = self.data
        self.dataset_name, self.program, self.permanent = "", Program(), None
        self.read_inline = None

    def execute(self) -> Dataset:
        """A pass: run the waiting transformations, give the cases, and end TEMPORARY."""
        if self.read_inline:
            raise ScriptError("DATA LIST has had no BEGIN DATA.")
        cases = self.program.run(self.data)
        self.data = cases.copy() if self.permanent is None else self.permanent
        self.program, self.permanent = Program(), None
        return cases

    def is_string(self, name: str) -> bool:
        return self.data.columns[name].is_text

    def missing(self, name: str) -> Mask:
        """System- or user-missing. A blank string is a value like any other."""
        column = self.data.columns[name]
        absent = np.zeros(len(self.data), dtype=bool) if column.is_text else column.absent
        return absent if self.include_user_missing else absent | column.declared_missing

    def complete(self, names: Iterable[str]) -> Mask:
        """The cases that are left by listwise deletion."""
        rows = np.ones(len(self.data), dtype=bool)
        for name in names:
            rows &= ~self.missing(name)
        return rows

    def numbers(self, name: str) -> NDArray[np.float64]:
        """A numeric variable, NaN where it is missing."""
        column = self.data.columns[name]
        if column.is_text:
            raise ScriptError(
                f"{name} is a string variable, and a numeric one is needed.",
                hint=column.doubt or None,
            )
        return np.where(self.missing(name), np.nan, column.values)

    def ranks(self, name: str, rows: Mask | None = None) -> tuple[list[Any], NDArray[np.intp]]:
        values = self.data.columns[name].values
        return self.collate(name, values if rows is None else values[rows])

    def collate(self, name: str, values: NDArray[Any]) -> tuple[list[Any], NDArray[np.intp]]:
        """The distinct values in order, and each case's place among them: -1 if system-missing.

        Strings are ordered without regard to case, and then by code point.
        """
        places, distinct = pd.factorize(values, sort=True)
        found = distinct.tolist()
        if values.dtype != object or (collated := sorted(found, key=str.casefold)) == found:
            return found, places
        listed = f": {', '.join(map(repr, collated))}" if len(found) <= MOST_LISTED else ""
        self.note(
            f"The values of {name} were ordered without regard to case{listed}. SPSS's order may "
            "depend on its locale, and can decide which value is the event or the reference."
        )
        place = {value: at for at, value in enumerate(collated)}
        return collated, np.array([place[value] for value in found], dtype=np.intp)[places]

    def factor(self, name: str, rows: Mask | None = None, *, descending: bool = False) -> Factor:
        """The variable's levels among `rows`, in order of value."""
        column = self.data.columns[name]
        used = ~self.missing(name) if rows is None else rows & ~self.missing(name)
        found, position = self.ranks(name, used)
        codes = np.full(len(used), np.nan)
        codes[used] = len(found) - position if descending else position + 1
        values = tuple(found[:: -1 if descending else 1])
        if "" in values:
            self.note(
                f"Blank values of {name} are a category, as in SPSS. To leave them out, write "
                f"MISSING VALUES {name} (' ')."
            )
        texts = tuple(map(value_text, values))
        known = self.data.value_labels.get(column.value_labels, {})
        labels = tuple(known.get(value, value_text(value)) for value in values)
        return Factor(codes, values, texts, labels)

    def weights(self) -> Weights | None:
        """WEIGHT, as frequencies. A Spec that leaves them out is refused by `analyse`.

        They are as the data hold them. To round them, pass `frame` a column named `WEIGHT`.
        """
        return Weights(WEIGHT, "frequency") if WEIGHT in self.data.columns else None

    def frame(
        self, spec: object, rows: Mask | None = None, /, **derived: NDArray[np.float64]
    ) -> pd.DataFrame:
        """The columns that a Spec names. `derived` ones, a value a case, replace the data's."""
        chosen = np.arange(len(self.data)) if rows is None else np.flatnonzero(rows)
        columns = {
            str(name): (derived[name] if name in derived else self.numbers(name))[chosen]
            for name in variables(spec)
        }
        return pd.DataFrame(columns, index=chosen + 1, dtype=float)

    def analyse(
        self,
        call: Call,
        spec: object,
        frame: pd.DataFrame,
        display: Display,
        notes: Iterable[str] = (),
    ) -> tuple[int, Result]:
        """Hand a step to the engines. If it gives no result, StepFailed ends the procedure."""
        call.refuse_unread()
        if self.weights() and WEIGHT not in frame:
            raise ScriptError(
                f"WEIGHT is on, and is not supported with this {call.name}.",
                hint="WEIGHT OFF turns it off.",
            )
        said = [*call.notes, *notes]
        if self.group:
            display = replace(display, title=f"{display.title} ({self.group})")
            said.insert(0, f"SPLIT FILE group: {self.group}.")
        step, result = self.analyst.analyse(self.place, spec, frame, display, said)
        if result is None or not result.converged:
            raise StepFailed(f"the analysis on line {self.place.line} could not be done")
        return step, result

"""The plan's data sets as its preparation script left them, and how to run commands on them."""

from abc import ABC, abstractmethod
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bridge.data.dataset import Column, Dataset, Mask
from bridge.data.files import Files
from bridge.data.read import read_file
from bridge.spec.analyst import Analyst
from bridge.spec.errors import ScriptError, suggest
from bridge.spss import interpreter as spss
from bridge.spss import lists, loading
from bridge.spss.formats import in_spss_units
from bridge.spss.session import Session as SpssSession
from bridge.stata.interpreter import Interpreter
from bridge.stata.session import UNKNOWN_ROWS
from bridge.stata.session import Session as StataSession

_SPSS_SETTINGS = ("filter", "weight", "split")


class Workspace(ABC):
    """Every analysis starts afresh from this, so none depends on another. It can be pickled."""

    suffix: str  # of the dialect's data files
    script_suffix: str

    def __init__(self, folder: Path, data_folder: Path, version: int | None, repair: bool) -> None:
        self.repair = repair
        self.folder, self.data_folder, self.version = folder, data_folder, version
        self.saved: dict[str, Dataset] = {}
        self.read: dict[Path, str] = {}  # each input's SHA-256
        self._settings: dict[str, Any] = {}

    @abstractmethod
    def load(self, path: Path) -> Dataset: ...

    @abstractmethod
    def selection(self, condition: str) -> str:
        """The command that keeps the rows that meet a condition."""

    @abstractmethod
    def _execute(
        self, analyst: Analyst, data: Dataset, text: str, file: str
    ) -> tuple[Dataset, Files, dict[str, Any]]:
        """The data, the files and the lasting settings, as these commands leave them."""

    def _lend(self, files: Files) -> None:
        files.read = self.read
        files.overlay = dict(self.saved)

    def add(self, name: str, data: Dataset) -> None:
        self.saved[f"{name}{self.suffix}".lower()] = data

    def prepare(self, analyst: Analyst, text: str, file: str) -> None:
        _, files, self._settings = self._execute(analyst, Dataset(), text, file)
        self.saved = files.overlay

    def run(self, analyst: Analyst, data: Dataset, text: str, file: str) -> None:
        self._execute(analyst, data.copy(), text, file)

    def dataset(self, name: str) -> Dataset:
        data = self.saved.get(f"{name}{self.suffix}".lower())
        if data is None:
            names = [saved.removesuffix(self.suffix) for saved in self.saved]
            raise ScriptError(
                f"there is no data set {name}: [data] does not list it, and the preparation "
                "script does not save it.",
                hint=suggest(name, names),
            )
        return _known(data.copy())

    def meeting(self, analyst: Analyst, data: Dataset, condition: str) -> Mask:
        """The rows that the dialect's own selection would keep."""
        command = self.selection(condition)
        return np.isin(
            data.row_ids, _known(self._execute(analyst, data.copy(), command, "")[0]).row_ids
        )

    def scripts(self) -> list[Path]:
        """Those that have been run."""
        return [path for path in self.read if path.suffix.lower() == self.script_suffix]

    def spelling(self, data: Dataset, name: str) -> str:
        if name not in data.columns:
            raise ScriptError(f"there is no variable {name}.", hint=suggest(name, data.columns))
        return name

    def column(self, data: Dataset, name: str) -> Column:
        """With SPSS's user-missing values made plainly missing."""
        column = data.columns[self.spelling(data, name)]
        if column.unavailable:
            raise ScriptError(f"{name} is not known, because {column.unavailable}.")
        return column.take(np.where(column.declared_missing, -1, np.arange(len(data))))

    def numbers(self, data: Dataset, name: str) -> np.ndarray:
        column = self.column(data, name)
        if column.is_text:
            raise ScriptError(f"{name} is text, and numbers are needed.", hint=column.doubt or None)
        return np.where(column.absent, np.nan, column.values)


def _known(data: Dataset) -> Dataset:
    if reason := data.traits.get(UNKNOWN_ROWS):
        raise ScriptError(f"the rows are not known, because {reason}.")
    return data


class StataWorkspace(Workspace):
    suffix, script_suffix = ".dta", ".do"
    _LASTING = (
        "globals", "scalars", "matrices", "programs", "level", "version", "default_storage",
        "abbreviate", "lost_track",
    )  # fmt: skip

    def load(self, path: Path) -> Dataset:
        return read_file(path)

    def selection(self, condition: str) -> str:
        return f"keep if ({' '.join(condition.split())})"

    def _execute(
        self, analyst: Analyst, data: Dataset, text: str, file: str
    ) -> tuple[Dataset, Files, dict[str, Any]]:
        session = StataSession(analyst, self.folder, self.data_folder)
        self._lend(session.files)
        for name, value in self._settings.items():
            setattr(session, name, dict(value) if isinstance(value, dict) else value)
        session.load(data)
        Interpreter(session, self.repair).run(text, file)
        return session.data, session.files, {name: getattr(session, name) for name in self._LASTING}


class SpssWorkspace(Workspace):
    suffix, script_suffix = ".sav", ".sps"

    def load(self, path: Path) -> Dataset:
        data = loading.read_any(path)
        return replace(in_spss_units(data), notes=data.notes)

    def selection(self, condition: str) -> str:
        return f"SELECT IF ({' '.join(condition.split())}).\nEXECUTE."

    def spelling(self, data: Dataset, name: str) -> str:
        return super().spelling(data, lists.lookup(name, data.columns) or name)

    def dataset(self, name: str) -> Dataset:
        data = super().dataset(name)
        if setting := next((key for key in _SPSS_SETTINGS if data.traits.get(key)), None):
            raise ScriptError(
                f"{name} was saved with {setting.upper()} on, which the plan's tables would"
                " ignore.",
                hint="Turn it off before SAVE, and on again in the analyses that need it.",
            )
        return data

    def _execute(
        self, analyst: Analyst, data: Dataset, text: str, file: str
    ) -> tuple[Dataset, Files, dict[str, Any]]:
        session = SpssSession(analyst, self.folder, self.data_folder, self.version)
        self._lend(session.files)
        session.data = data
        spss.run(session, text, file)
        return session.data, session.files, {}

"""Run commands, and pass data and results to and from Python."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bridge.compare.step import Event, Step
from bridge.data.frames import from_frame
from bridge.pipeline import Pipeline
from bridge.report.terminal import render_event
from bridge.spec.errors import BridgeError, DataError
from bridge.spec.result import Table
from bridge.stata.errors import Unavailable
from bridge.stata.interpreter import Interpreter
from bridge.stata.language import varlist
from bridge.stata.session import Session, Stored, known

__all__ = ["get_ereturn", "get_return", "pdataframe_from_data", "pdataframe_to_data", "run"]


class _CommandError(BridgeError, SystemError):
    """pystata raises SystemError, and its users' scripts catch that."""


class _State:
    def __init__(self) -> None:
        self.failures: list[Step] = []
        self.session = Session(Pipeline("python", 0, self._print), Path(), Path())

    def _print(self, event: Event) -> None:
        print(render_event(event), end="")
        if isinstance(event, Step) and event.shortfall and not event.place.captured:
            self.failures.append(event)


_state = cache(_State)


def run(cmd: str, quietly: bool = False, echo: bool = False, inline: bool | None = None) -> None:
    """Run one command or several lines. `inline` is for graphs, which are never drawn."""
    state = _state()
    if echo:
        print(cmd)
    state.session.quiet, state.failures = quietly, []
    try:
        Interpreter(state.session).run(cmd, "<command>")
    except BridgeError as error:
        raise _CommandError(str(error)) from None
    if state.failures:  # no exit code would tell the caller
        raise _CommandError(f"{state.failures[0].command}: {state.failures[0].notes[-1]}")


def pdataframe_to_data(df: pd.DataFrame, force: bool = False) -> None:
    """Load a DataFrame. Unsaved data in memory are replaced only with `force`."""
    session = _state().session
    columns, saved = session.data.columns, session.files.last_used.columns
    if not force and any(column is not saved.get(name) for name, column in columns.items()):
        raise _CommandError("the data in memory would be lost; pass force=True to replace them.")
    session.load(from_frame(df))


def pdataframe_from_data(
    var: str | int | Iterable[str | int] | None = None,
    obs: int | Iterable[int] | None = None,
    selectvar: str | int | None = None,
    valuelabel: bool = False,
    missingval: Any = np.nan,
) -> pd.DataFrame:
    """The data in memory. Positions count from 0; `selectvar=-1` keeps the complete rows."""
    session = _state().session
    data = session.data

    def named(item: str | int) -> list[str]:
        if isinstance(item, str):
            return varlist.expand(data, item)
        if not -len(data.columns) <= item < len(data.columns):
            raise DataError(f"there is no variable {item}.")
        return [list(data.columns)[item]]

    wanted = list(data.columns) if var is None else [var] if isinstance(var, str | int) else var
    names = [name for item in wanted for name in ([item] if item in data.columns else named(item))]
    try:
        session.require_known(*map(str, names))
    except Unavailable as reason:
        raise DataError(f"the data are unknown, because {reason}.") from None
    keep = np.ones(len(data), dtype=bool)
    columns = {}
    for name in map(str, names):
        column = data.columns[name]
        series = pd.Series(column.values.copy())
        if not column.is_text:
            series = series.where(~column.absent, missingval)
            if valuelabel and (labels := data.labels_of(name)):
                texts = pd.Series(column.sort_key()).map(labels)
                series = texts.where(texts.notna(), series)
        columns[name] = series
        if selectvar == -1:
            keep &= ~column.absent
    if selectvar not in (None, -1, ""):
        keep &= data.columns[named(selectvar)[0]].values != 0
    rows = np.arange(len(data))
    if obs is not None:
        try:
            rows = rows[[obs] if isinstance(obs, int) else list(obs)]
        except IndexError:
            raise DataError(f"obs must be positions within the {len(data):,} rows.") from None
    return pd.DataFrame(columns).iloc[rows[keep[rows]]].reset_index(drop=True)


def _as_python(kind: str, values: dict[str, Stored]) -> dict[str, Any]:
    return {
        f"{kind}({name})": value.values.copy() if isinstance(value, Table) else value
        for name, value in values.items()
    }


def get_return() -> dict[str, Any]:
    """The r() results, keyed as `r(mean)`."""
    try:
        return _as_python("r", known(_state().session.returned))
    except Unavailable as reason:
        raise _CommandError(f"r() is unknown, because {reason}.") from None


def get_ereturn() -> dict[str, Any]:
    """The e() results. `e(b)` and `e(V)` have a column for every level, the base included."""
    session = _state().session
    try:
        return _as_python("e", session.last_fit().values()) if session.estimation else {}
    except Unavailable as reason:
        raise _CommandError(f"e() is unknown, because {reason}.") from None

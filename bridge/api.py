"""The calls of the Python interface."""

import os
from pathlib import Path
from typing import Literal

from bridge.job import Data, Job, Script
from bridge.outcome import Outcome
from bridge.spec.errors import ScriptError


def _finish(job: Job) -> Outcome:
    if not isinstance(job.script, str | os.PathLike):
        raise ScriptError(f"script must be text or a Path, not {type(job.script).__name__}.")
    outcome, error = job.execute()
    if error is not None:
        raise error.with_traceback(None)
    return outcome


def run(
    script: Script,
    data: Data = None,
    *,
    dialect: str | None = None,
    engine: Literal["python", "r"] = "python",
    repair: bool = False,
) -> Outcome:
    """Run a script on one engine.

    `script` is text, or the Path of a .do or .sps file. Text is Stata unless `dialect` is "spss".
    `data` is a path or a DataFrame, loaded before the first line with its names and precision
    unchanged. Bad input raises a BridgeError.
    """
    if engine not in ("python", "r"):
        raise ScriptError(f'engine must be "python" or "r", not {engine!r}.')
    return _finish(Job(script, data, engine, dialect, repair))


def check(
    script: Script, data: Data = None, *, dialect: str | None = None, repair: bool = False
) -> Outcome:
    """Run a script in Python and in R, and compare every step. The arguments are as for `run`."""
    return _finish(Job(script, data, "check", dialect, repair))


def replay(log: str | os.PathLike[str], data_dir: str | os.PathLike[str] | None = None) -> Outcome:
    """Rerun a Stata log's commands, and compare its figures with Python's and with R's.

    `log` is the path of a plain or SMCL log. Its data are looked for in `data_dir`, or else beside
    it. Bad input raises a BridgeError.
    """
    for name, path in (("log", log), ("data_dir", data_dir or "")):
        if not isinstance(path, str | os.PathLike):
            raise ScriptError(f"{name} must be a path, not {type(path).__name__}.")
        if "\n" in os.fspath(path):
            raise ScriptError(f"{name} must be a path, not the text of a file.")
    folder = None if data_dir is None else Path(data_dir)
    return _finish(Job(Path(log), mode="check", data_dir=folder, is_log=True))

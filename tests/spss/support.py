"""Run syntax on the native engine, or in GNU PSPP, and look at what it left behind."""

import csv
import io
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path
from textwrap import dedent

import pandas as pd
import pyreadstat
import pytest

from bridge import BridgeError
from bridge.data.frames import from_frame
from bridge.pipeline import Pipeline
from bridge.spss import interpreter
from bridge.spss.session import Session
from tests.stata import support as stata
from tests.stata.support import NOWHERE


@dataclass
class Run(stata.Run):
    @property
    def results(self):
        return [step.results["python"] for step in self.steps]

    @property
    def counts(self):
        return [result.n for result in self.results]


def run(text, data=None, folder=NOWHERE):
    """The syntax, and then a pass through the data."""
    pipeline = Pipeline("python", 0, lambda event: None)
    session = Session(pipeline, folder, folder)
    if data is not None:
        session.load(from_frame(pd.DataFrame(data)))
    interpreter.run(session, dedent(text).lstrip("\n") + "\n\nEXECUTE.", "test.sps")
    return Run(session, pipeline.events)


def refusal(text, data=None, folder=NOWHERE):
    with pytest.raises(BridgeError) as caught:
        run(text, data, folder)
    assert caught.value.file and caught.value.line
    return caught.value


def cell(result, table, row, column):
    found = result.tables[table]
    return found.values[found.rows.index(row), found.columns.index(column)]


def pspp(text: str, folder: Path) -> dict[str, list[list[list[str]]]]:
    """PSPP's tables by title, each as rows of text."""
    (folder / "pspp.sps").write_text(f"SET FORMAT=F40.12.\n{dedent(text)}\n")
    (folder / "main.sps").write_text("INSERT FILE='pspp.sps' SYNTAX=INTERACTIVE.\n")
    done = subprocess.run(
        ["pspp", "--no-statrc", "-O", "format=csv", "main.sps"],
        cwd=folder, capture_output=True, text=True, env=os.environ | {"LC_ALL": "C.UTF-8"},
    )  # fmt: skip
    assert done.returncode == 0, done.stdout + done.stderr
    tables = {}
    for block in done.stdout.split("\n\n"):
        title, _, body = block.partition("\n")
        tables.setdefault(title.removeprefix("Table: "), []).append(
            [*csv.reader(io.StringIO(body))]
        )
    return tables


def assert_same_data_as_pspp(text: str, folder: Path) -> None:
    pspp(f"{dedent(text)}\nSAVE OUTFILE='pspp.sav'.", folder)
    theirs, _ = pyreadstat.read_sav(
        str(folder / "pspp.sav"), user_missing=True, disable_datetime_conversion=True
    )
    columns = run(text, folder=folder).session.data.columns
    assert list(columns) == list(theirs)
    for name, column in columns.items():
        expected = theirs[name].tolist()
        if not column.is_text:
            expected = pytest.approx(expected, rel=1e-12, abs=1e-14, nan_ok=True)
        assert column.values.tolist() == expected, name

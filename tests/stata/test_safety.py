"""Someone else's do-file writes nothing, starts nothing, fetches nothing, and ends."""

import socket
import subprocess
import time
from pathlib import Path

import pandas as pd
import pytest

from tests.stata.support import do, refusal


def write(path: Path, *values: int) -> None:
    path.parent.mkdir(exist_ok=True)
    pd.DataFrame({"x": values}).to_stata(path, write_index=False)


def contents(folder: Path) -> dict[Path, bytes]:
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A folder with one file, in a process where connecting or starting a program fails."""

    def forbidden(*arguments, **options):
        pytest.fail("the script reached outside")

    monkeypatch.setattr(socket, "socket", forbidden)
    monkeypatch.setattr(subprocess, "Popen", forbidden)
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "raw" / "Trial.dta", 1, 2)
    before = contents(tmp_path)
    yield tmp_path
    assert before.items() <= contents(tmp_path).items()


@pytest.mark.parametrize(
    "save", ["save raw/Trial, replace", "save, replace", 'save "{}/raw/Trial.dta", replace']
)
def test_later_lines_see_a_save_but_the_disk_does_not(folder, save):
    before = contents(folder)
    script = f"use raw/Trial\nreplace x = 9\n{save.format(folder)}\nsave new\nuse raw/Trial, clear"
    assert do(script, folder=folder)["x"] == [9, 9]
    assert contents(folder) == before


def test_exports_and_logs_write_nothing(folder):
    before = contents(folder)
    do(
        "use raw/Trial\nexport delimited using out.csv\nlog using run.log\nmkdir made\n"
        "file open f using note.txt, write\ngraph export g.png\nputexcel set t.xlsx",
        folder=folder,
    )
    assert contents(folder) == before


def test_an_old_copy_of_an_exported_file_is_not_read(folder):
    (folder / "out.csv").write_text("x\n7\n")
    script = "use raw/Trial\nexport delimited out, replace\nimport delimited out.csv, clear"
    assert "was not written" in str(refusal(script, folder=folder))


@pytest.mark.parametrize("prefix", ["", "capture ", "quietly "])
@pytest.mark.parametrize(
    "command",
    [
        "shell echo a > made",
        "!echo a > made",
        "erase raw/Trial.dta",
        "rm raw/Trial.dta",
        "copy raw/Trial.dta made",
        "python: open('made', 'w')",
        "python\nopen('made', 'w')\nend",
        'mata:\nunlink("raw/Trial.dta")\nend',
    ],
)
def test_other_programs_are_never_run(folder, prefix, command):
    assert "never executed" in str(refusal(prefix + command, folder=folder))
    assert not (folder / "made").exists()


@pytest.mark.parametrize(
    "line",
    [
        r'use "C:\Users\Ann Lee\TRIAL.DTA", clear',
        r"use D:\data\in\trial",
        r'use "\\server\share\trial"',
        "use https://example.invalid/files/trial.dta?raw=true",
        "webuse trial",
        'cd "H:/study"\nuse trial',
    ],
)
def test_a_foreign_path_resolves_by_name_with_a_note(folder, line):
    run = do(line, folder=folder)
    assert run["x"] == [1, 2]
    assert "found by its name" in run.notes


def test_two_candidates_or_none_are_an_error(folder):
    assert "Nothing is downloaded" in str(refusal("webuse zzzzzzzz", folder=folder))
    write(folder / "old" / "trial.dta", 3)
    assert "old/trial.dta or raw/Trial.dta" in str(refusal("use C:/trial", folder=folder))


def test_a_file_saved_in_another_folder_does_not_replace_the_raw_one(folder):
    script = "use C:/raw/trial\nreplace x = 9\nsave C:/clean/trial\nuse C:/raw/trial, clear"
    assert do(script, folder=folder)["x"] == [1, 2]


def test_a_relative_path_may_be_the_end_of_a_saved_one(folder):
    script = "use raw/Trial\nreplace x = 9\nsave C:/study/{0}\nuse {0}, clear"
    assert do(script.format("clean/final"), folder=folder)["x"] == [9, 9]
    assert "or the file on disk" in str(refusal(script.format("raw/Trial"), folder=folder))


@pytest.mark.parametrize(
    "script",
    [
        "while 1 {\n}",
        "set obs 1000\ngen x = _n\nlocal i 1\nwhile `i' < 5 {\nquietly summarize x\n}",
        "local i 1\nwhile `i' > 0 {\nlocal ++i\n}",
        "forvalues i = 1/1000000000 {\n}",
        "forvalues i = 1(0)2 {\n}",
        'global a "\\$a"\ndisplay "$a"',
        'global a "\\$a \\$a"\ncapture display "$a"',
        "local a x\nwhile 1 {\nlocal a `a'`a'\n}",
        "program p\np\nend\np",
        "do self",
        "display " + "(" * 5000 + "1" + ")" * 5000,
        "quietly " * 5000 + "display 1",
        "set obs 1000000000000",
        "set obs 10\nexpand 1e9",
    ],
    ids=lambda script: script[:40],
)
def test_endless_work_is_refused_quickly(folder, script):
    (folder / "self.do").write_text("do self")
    start = time.process_time()
    refusal(script, folder=folder)
    assert time.process_time() - start < 5

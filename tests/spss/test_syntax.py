"""Pasted syntax, what is skipped or refused, safety, and the ways in."""

import json
import math
import subprocess

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import bridge
from bridge.cli.app import app
from tests.spss.support import refusal, run

DATA = {"Arm": [1, 1, 2, 2, 2], "x": [1.0, 2, 4, 8, None], "y": [3.0, 1, 4, 1, 5], "s": [*"aabbc"]}


def test_syntax_as_the_dialogs_paste_it():
    done = run(
        """
        * Encoding: UTF-8.
        DATASET ACTIVATE DataSet1.
        USE ALL.
        COMPUTE filter_$=(y < 5).
        VARIABLE LABELS filter_$ 'y < 5 (FILTER)'.
        VALUE LABELS filter_$ 0 'Not Selected' 1 'Selected'.
        FORMATS filter_$ (f1.0).
        FILTER BY filter_$.
        EXECUTE.
        T-TEST GROUPS=arm(1 2)
          /MISSING=ANALYSIS
          /VARIABLES=X to Y
          /ES DISPLAY(TRUE)
          /CRITERIA=CI(.95).
        USE ALL.
        CROSSTABS
          /TABLES=arm BY s
          /FORMAT=AVALUE TABLES
          /STATISTICS=CHISQ GAMMA
          /CELLS=COUNT ROW
          /COUNT ROUND CELL.
        freq var=all /order=analysis /hist normal.
        DESC y.
        """,
        DATA,
    )
    assert done.counts == [4, 4, 5, 5, 5]
    assert "DataSet1 was taken to be" in done.notes
    assert done.steps[0].notes == ["Not computed: effect sizes."]
    assert done.steps[2].notes == ["Not computed: GAMMA."]


@pytest.mark.parametrize(
    ("syntax", "counts"),
    [
        ("TEMPORARY.\nSELECT IF y > 1.\nDESC y.\nDESC y.", [3, 5]),
        ("TEMPORARY.\nSELECT IF y > 1.\nGRAPH /HISTOGRAM=y.\nDESC y.", [5]),
        ("TEMPORARY.\nSELECT IF y > 1.\nTITLE 'a'.\nDESC y.", [3]),
        ("TEMPORARY.\nWEIGHT BY y.\nDESC y.\nDESC y.", [14, 5]),
        ("MISSING VALUES x (8).\nFILTER BY x.\nDESC y.\nFILTER OFF.\nDESC y.", [3, 5]),
        ("SPLIT FILE LAYERED BY arm.\nDESC y.\nSPLIT FILE OFF.\nDESC y.", [2, 3, 5]),
        ("CROSSTABS y BY s BY arm.", [2, 3, 5]),
        ("T-TEST /TESTVAL=0 /VARIABLES=x y /MISSING=LISTWISE.", [4, 4]),
        ("DESC y.\nFINISH.\nDESC y.", [5]),
    ],
)
def test_which_cases_each_step_has(syntax, counts):
    assert run(syntax, DATA).counts == counts


def test_a_comment_that_swallows_a_command_is_pointed_out():
    done = run("* Keep the completers\nSELECT IF x > 1.\nDESC y.", DATA)
    assert done.counts == [5]
    assert "takes in the SELECT IF on line 2" in done.notes


def test_charts_are_skipped_and_other_analyses_are_unchecked():
    done = run(
        "GGRAPH /GRAPHSPEC SOURCE=INLINE.\nBEGIN GPL\n it's (\nEND GPL.\nONEWAY y BY arm.\nDESC y.",
        DATA,
    )
    assert (done.skipped, done.unchecked, len(done.steps)) == ([1, 2], [5], 2)


@pytest.mark.parametrize(
    ("syntax", "words"),
    [
        ("FREQ y /GROUPED=y.", "/GROUPED"),
        ("FREQ y /STATISTICS=TRIMMED.", "TRIMMED"),
        ("T-TEST PAIRS=x y /VARIABLES=x.", "/VARIABLES"),
        ("T-TEST GROUPS=arm(1 2) /VARIABLES=s.", "string"),
        ("T-TEST /TESTVAL=0 /VARIABLES=x /MISSING=LISTWISE(3).", "3 is not allowed"),
        ("EXECUTE now.", "now"),
        ("DESC y TO x.", "does not come after"),
        ("DESC Arms.", "Did you mean Arm?"),
        ("DESC y\n\n /STATISTICS=MEAN.", "blank line"),
        ("RANK y.", "RANK"),
        ("FACTOR /VARIABLES x y /SAVE REG(ALL).", "/SAVE"),
        ("BOOTSTRAP /SAMPLING METHOD=SIMPLE.", "BOOTSTRAP"),
        ("SET BLANKS=0.", "BLANKS"),
        ("COMPUTE z = RV.NORMAL(0, 1).", "RV.NORMAL"),
        ("COMPUTE z = 'a'.", "STRING z"),
        ("SELECT IF arm = 1 OR 2.", "the value 2"),
        ("SELECT IF 1 < x < 3.", "chain"),
        ("DO IF x > 1.\nDESC y.", "inside DO IF"),
        ("SPLIT FILE BY y.\nDESC x.", "SORT CASES"),
        ("COMPUTE w = y / 2.\nWEIGHT BY w.\nDESC x.", "whole numbers"),
        ("SELECT IF y > 9.\nDESC y.", "no cases"),
        ("DATASET ACTIVATE a.\nDATASET ACTIVATE b.", "no open dataset b"),
        ("COMPUTE z = " + "(" * 500 + "1" + ")" * 500 + ".", "nested"),
        ("NUMERIC a1 TO a99999999.", "more than"),
        ("HOST COMMAND=['echo'].", "never run"),
        ("ERASE FILE='a.sav'.", "never run"),
        ("BEGIN PROGRAM PYTHON3.\nprint(1)\nEND PROGRAM.", "never run"),
    ],
)
def test_refusals_name_the_cause(syntax, words):
    assert words in str(refusal(syntax, DATA))


def test_an_error_in_a_waiting_transformation_names_its_own_line():
    assert refusal("COMPUTE a = 1.\nIF (y) a = 2.\nCOMPUTE b = 1.", DATA).line == 2


def test_nothing_is_written(tmp_path):
    done = run("SAVE OUTFILE='C:\\t\\a.sav' /DROP=s.\nGET FILE='C:\\t\\a.sav'.", DATA, tmp_path)
    assert done.names == ["Arm", "x", "y"]
    stale = "SAVE TRANSLATE OUTFILE='b.csv' /TYPE=CSV.\nDATA LIST LIST FILE='b.csv' /a."
    assert "was not written" in str(refusal(stale, DATA, tmp_path))
    assert list(tmp_path.iterdir()) == []


def test_inserted_files(tmp_path):
    (tmp_path / "old.sps").write_text("COMPUTE a =\n  y\nCOMPUTE b = a + 1\n")
    (tmp_path / "loop.sps").write_text("INSERT FILE='loop.sps'.")
    assert run("INCLUDE 'D:\\work\\old.sps'.", DATA, tmp_path)["b"] == [4, 2, 5, 2, 6]
    assert "deep" in str(refusal("INSERT FILE='loop.sps'.", DATA, tmp_path))


def test_the_text_wizard(tmp_path):
    (tmp_path / "t.csv").write_text("a;b\n1,5;x\n2;3\n")
    done = run(
        """
        PRESERVE.
         SET DECIMAL COMMA.
        GET DATA  /TYPE=TXT
          /FILE="C:\\Users\\me\\t.csv"
          /ENCODING='UTF8'
          /DELIMITERS=";"
          /QUALIFIER='"'
          /ARRANGEMENT=DELIMITED
          /FIRSTCASE=2
          /DATATYPEMIN PERCENTAGE=95.0
          /VARIABLES=
          a AUTO
          b AUTO
          /MAP.
        RESTORE.
        CACHE.
        EXECUTE.
        DATASET NAME DataSet1 WINDOW=FRONT.
        """,
        folder=tmp_path,
    )
    assert (done["a"], done["b"]) == ([1.5, 2], ["x", "3"])


def test_the_excel_dialog(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Pain score", "seen"], [3, pd.Timestamp("2020-01-02")], [4, None]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    syntax = """
        GET DATA /TYPE=XLSX /FILE='t.xlsx' /SHEET=name 'Sheet' /CELLRANGE=FULL /READNAMES=ON
          /DATATYPEMIN PERCENTAGE=95.0 /HIDDEN IGNORE=YES.
        COMPUTE day = DATEDIFF(seen, DATE.DMY(1, 1, 2020), 'days').
        """
    done = run(syntax, folder=tmp_path)
    assert (done["Painscore"], done["day"]) == ([3, 4], [1, "."])
    book.active.row_dimensions[2].hidden = True
    book.save(tmp_path / "t.xlsx")
    assert "hidden" in str(refusal(syntax, folder=tmp_path))


def test_the_dialect_comes_from_the_ending_or_the_argument(tmp_path):
    (tmp_path / "a.sps").write_text("DESCRIPTIVES y.")
    for script, dialect in ((tmp_path / "a.sps", None), ("DESCRIPTIVES y.", "spss")):
        steps = bridge.run(script, pd.DataFrame(DATA), dialect=dialect).to_dict()["steps"]
        assert steps[0]["results"]["python"]["n"] == 5


def test_translate_and_the_version_flag(tmp_path):
    def trialbridge(*arguments):
        done = CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False)
        assert done.exit_code == 0, done.output

    script, out = tmp_path / "a.sps", tmp_path / "out"
    script.write_text(
        "DATA LIST FREE /y g n.\nBEGIN DATA\n1 1 1  0 1 3  1 2 2  0 2 1\nEND DATA.\nWEIGHT BY n.\n"
        "LOGISTIC REGRESSION y WITH g /CATEGORICAL=g."
    )
    odds = []
    for version in (26, 31):
        trialbridge("run", script, "--spss-version", version, "--json", tmp_path / "a.json")
        terms = json.loads((tmp_path / "a.json").read_text())["steps"][-1]["results"]["python"]
        odds += [math.exp(t["estimate"]) for t in terms["terms"] if t["name"] == "g(1)"]
    assert odds == pytest.approx([1 / 6, 6])
    trialbridge("translate", script, "--out", out)
    (r_script,) = out.glob("*.R")
    assert subprocess.run(["Rscript", r_script.name], cwd=out, capture_output=True).returncode == 0

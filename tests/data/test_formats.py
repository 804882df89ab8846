"""Stata, SPSS, Excel and Parquet files, and DataFrames: codes, labels, missing values, dates."""

import datetime
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from bridge import BridgeError
from bridge.data.read import read_file
from tests.stata.support import do, plain, refusal

DAY = datetime.date(2021, 3, 4)
DAYS = (DAY - datetime.date(1960, 1, 1)).days


@pytest.mark.parametrize("version", [114, 117, 118, 119])
def test_dta_keeps_codes_partial_and_repeated_labels_and_dates(tmp_path, version):
    frame = pd.DataFrame({
        "arm": np.array([5, 7, 9], "int8"), "x": np.array([1.1, np.nan, 2], "float32"),
        "town": ["Genève", "", "Bern"], "seen": pd.to_datetime([DAY, None, DAY]),
    })  # fmt: skip
    frame.to_stata(
        tmp_path / "a.dta",
        version=version,
        write_index=False,
        convert_dates={"seen": "td"},
        value_labels={"arm": {5: "drug", 7: "drug"}},
    )
    run = do("use a\ndecode arm, gen(word)\ngen f = x == float(1.1)", folder=tmp_path)
    assert (run["arm"], run["word"]) == ([5, 7, 9], ["drug", "drug", ""])
    assert (run["f"], run["town"]) == ([1, 0, 0], ["Genève", "", "Bern"])
    assert run["seen"] == [DAYS, ".", DAYS]


@pytest.mark.parametrize("version", [8, 10, 12, 13, 14, 15])
def test_dta_keeps_extended_missing_values_and_their_labels(tmp_path, version):
    # Whole numbers, with . after .a: the order in which a library turned . into 0.
    pyreadstat.write_dta(
        pd.DataFrame({"x": [1, "a", np.nan, "z"]}),
        str(tmp_path / "a.dta"),
        version=version,
        missing_user_values={"x": ["a", "z"]},
        variable_value_labels={"x": {1: "yes", "a": "refused"}},
    )
    run = do("use a\ndecode x, gen(word)", folder=tmp_path)
    assert (run["x"], run["word"]) == ([1, ".a", ".", ".z"], ["yes", "refused", "", ""])


@pytest.mark.parametrize("name", ["a.sav", "a.zsav"])
def test_spss_user_missing_values_are_missing_and_keep_their_labels(tmp_path, name):
    pyreadstat.write_sav(
        pd.DataFrame({"x": [1, 99, -8, np.nan], "s": ["a", "?", "b", ""], "seen": [DAY] * 4}),
        str(tmp_path / name),
        compress=name.endswith("zsav"),
        missing_ranges={"x": [{"lo": -9, "hi": -1}, 99], "s": ["?"]},
        variable_value_labels={"x": {1: "yes", 99: "refused"}},
    )
    run = do(f"import spss using {name}\ndecode x, gen(word)", folder=tmp_path)
    assert (run["x"], run["s"]) == ([1, ".b", ".a", "."], ["a", "", "b", ""])
    assert (run["word"][:2], run["seen"][0]) == (["yes", "refused"], DAYS)
    assert "x: 2 user-missing" in run.notes
    assert plain(read_file(tmp_path / name).columns["x"].values) == run["x"]


def workbook(tmp_path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.create_sheet("Other").append([5])
    book.save(tmp_path / "a.xlsx")


def test_excel(tmp_path):
    rows = [
        ["Export"],
        [],
        ["Pat ID", "x", "seen", "ok"],
        [1, 1.1, DAY, True],
        [2, "NA", "NA", False],
    ]
    workbook(tmp_path, rows)
    run = do("import excel a.xlsx, firstrow", folder=tmp_path)
    assert [run[name] for name in ("PatID", "x", "seen", "ok")] == [
        [1, 2], [1.1, "."], [DAYS, "."], [1, 0],
    ]  # fmt: skip
    assert "below a title" in run.notes
    assert "several sheets" in run.notes
    assert do('import excel a, sheet("Other")', folder=tmp_path)["A"] == [5]
    assert do("import excel a, cellrange(B4:B4)", folder=tmp_path)["B"] == [1.1]
    assert do("import excel a\ndrop in 1/3", folder=tmp_path)["A"] == ["1", "2"]


def test_a_formula_with_no_result_is_not_a_missing_value(tmp_path):
    workbook(tmp_path, [["a", "b"], [1, "=A2*2"]])
    assert "cell B2 holds a formula" in str(refusal("import excel a, firstrow", folder=tmp_path))


FRAME = pd.DataFrame({
    "count": pd.array([1, None], "Int64"), "flag": pd.array([True, None], "boolean"),
    "x": pd.array([1.1, None], "Float64"), "s": pd.array(["a", None], "string"),
    "dose": pd.Categorical([20, None]), "arm": pd.Categorical(["drug", None], ["sham", "drug"]),
    "seen": pd.to_datetime([DAY, None]), "day": [DAY, None], "cost": [Decimal("2.5"), None],
    "local": pd.to_datetime([DAY, None]).tz_localize("Asia/Tokyo"),
})  # fmt: skip
FIRST_ROW = [1, 1, 1.1, "a", 20, 1, DAYS, DAYS, 2.5, DAYS]


def test_dataframe():
    run = do("decode arm, gen(word)", FRAME)
    assert [run[name][0] for name in FRAME] == FIRST_ROW
    assert {run[name][1] for name in FRAME} == {".", ""}
    assert run["word"] == ["drug", ""]


def test_parquet_and_arrow_columns(tmp_path):
    FRAME.to_parquet(tmp_path / "a.parquet")
    assert [c.values[0] for c in read_file(tmp_path / "a.parquet").columns.values()] == FIRST_ROW
    arrow = pd.read_parquet(tmp_path / "a.parquet", dtype_backend="pyarrow")
    assert [do("", arrow)[name][0] for name in FRAME] == FIRST_ROW


def test_a_date_far_in_the_future():
    assert do("gen y = year(d)", {"d": [datetime.date(9999, 12, 31)]})["y"] == [9999]


@pytest.mark.parametrize("dtype", [object, "category"])
def test_a_stray_word_in_a_dataframe_does_not_make_a_factor(dtype):
    data = {"y": [1, 2, 4, 3], "x": pd.Series([1, 2, "lost", 4], dtype=dtype)}
    assert 'row 3 holds "lost"' in str(refusal("regress y x", data))


def test_the_callers_dataframe_is_left_alone():
    frame = pd.DataFrame({"x": [2.0, 1.0]})
    do("replace x = 0 in 1\nsort x", frame)
    assert list(frame.x) == [2, 1]


@pytest.mark.parametrize("suffix", [".dta", ".sav", ".xlsx", ".parquet", ".docx"])
def test_a_file_of_another_kind_is_refused_by_name(tmp_path, suffix):
    (path := tmp_path / f"a{suffix}").write_text("not that kind of file")
    with pytest.raises(BridgeError, match=path.name):
        read_file(path)


def test_a_truncated_dta_is_refused(tmp_path):
    pd.DataFrame({"x": np.arange(1000.0)}).to_stata(path := tmp_path / "a.dta", version=118)
    path.write_bytes(path.read_bytes()[:-4000])
    with pytest.raises(BridgeError, match="truncated"):
        read_file(path)

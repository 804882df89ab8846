"""A text file as people save it gives the clean file's values, or a message naming the cause."""

import pytest

from bridge import BridgeError
from bridge.data.read import read_file
from tests.stata.support import do, plain, refusal

CLEAN = "id,score,town\n1,2.5,Genève\n2,,Bern\n3,-1.25,\n"
EXPECTED = {"id": [1, 2, 3], "score": [2.5, ".", -1.25], "town": ["Genève", "Bern", ""]}
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": SEMICOLONS,
    "Excel's hint": "sep=;\n" + SEMICOLONS,
    "a title": "Trial export,,\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n2", "\n\n,,\n2") + ",,\n",
    "an empty column": CLEAN.replace("\n", ",\n"),
    "NA": CLEAN.replace(",,", ",NA,").replace(",\n", ",NA\n"),
    "dots": CLEAN.replace(",,", ",.,"),
    "spaces": CLEAN.replace(",", " , "),
    "a typographic minus": CLEAN.replace("-", "\u2212"),
}


def read(tmp_path, content, name="data.csv"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_file(path)


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_same_values(tmp_path, content):
    data = read(tmp_path, content)
    assert {name: plain(column.values) for name, column in data.columns.items()} == EXPECTED
    assert do("import delimited data.csv", folder=tmp_path)["score"] == EXPECTED["score"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("a,b\n", "no rows"),
        ("1,2\n3,4\n", "line 1: the first row holds numbers"),
        ("a,a\n1,2\n", "2 columns are named a"),
        ("a,b\n1,2\n3\n", "line 3: 1 fields"),
        ("a,b\n1,2\n3,4,5\n", "line 3: 3 fields"),
        ('a,b\n1,"x\n2,y\n', "line 2: a quotation mark"),
        ("a;b\n1,5;2.5\n", "decimal mark is unclear"),
        ("a;b\n1,500;2\n", "thousands separator"),
        ("id,x\n1,2\n2,3\nTotal,5\n", "line 4: the last row holds the totals"),
        (b"a,b\n\x00\x01,2\n", "not a text file"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(BridgeError, match=cause):
        read(tmp_path, content)


def test_tsv_with_unnamed_row_names(tmp_path):
    assert list(read(tmp_path, "\tarm\n1\tdrug\n2\tsham\n", "data.tsv").columns) == ["v1", "arm"]


@pytest.mark.parametrize("command", ["regress y x", "regress y i.x", "gen z = x + 1"])
def test_a_stray_word_is_named_wherever_the_column_is_used(tmp_path, command):
    read(tmp_path, "y,x\n1,1\n2,<5\n4,3\n")
    error = refusal(f"import delimited data\n{command}", folder=tmp_path)
    assert 'line 3 holds "<5"' in error.cause


def test_two_encodings_in_one_file(tmp_path):
    data = read(tmp_path, "town\nGenève\n".encode() + "Genève\n".encode("cp1252"))
    assert plain(data.columns["town"].values) == ["Genève"] * 2


@pytest.mark.parametrize("other", ["Traité", "traité.", "traite\u0301"])
def test_two_spellings_of_a_value_are_pointed_out(tmp_path, other):
    assert "count as different values" in read(tmp_path, f"arm\ntraité\n{other}\n").notes[0]


def test_long_identifiers_are_not_rounded(tmp_path):
    ids = ["12345678901234567", "12345678901234568"]
    assert plain(read(tmp_path, "\n".join(["id", *ids])).columns["id"].values) == ids


def test_import_names_and_stores_as_stata_does(tmp_path):
    data = read(tmp_path, "Patient ID,BMI (kg),2,ok,region\n007,1.1,0,TRUE,NA\n8,2,0,FALSE,EU\n")
    assert data.columns["BMI (kg)"].values[0] == 1.1
    assert plain(data.columns["ok"].values) == [1, 0]
    run = do(
        "import delimited data.csv, stringcols(1)\ngen f = bmikg == float(1.1)", folder=tmp_path
    )
    assert run.names == ["patientid", "bmikg", "v3", "ok", "region", "f"]
    assert [run[name][0] for name in ("patientid", "ok", "region", "f")] == ["007", "TRUE", "NA", 1]
    assert do("import delimited data, case(preserve) asdouble", folder=tmp_path)["BMIkg"][0] == 1.1

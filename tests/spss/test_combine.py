"""MATCH FILES and ADD FILES, against GNU PSPP run live and tables worked out here."""

import pytest

from tests.spss.support import assert_same_data_as_pspp, refusal, run

# Simulated. `people` has each id once; the active data, and `visits`, repeat some.
FILES = """DATA LIST LIST /ID (F2) s (A3) x age (F2).
BEGIN DATA
. "" 1 30
1 a 2 40
3 b 9 50
4 b . 60
9 c 5 70
END DATA.
MISSING VALUES x id (9).
VALUE LABELS x 2 'two'.
SAVE OUTFILE='people.sav'.
DATA LIST LIST /id (F2) s (A3) x y (F2).
BEGIN DATA
. "" 11 1
1 a . 2
1 b 13 0
2 b 14 4
3 b 9 5
3 b 16 6
9 c 17 7
END DATA.
VALUE LABELS y 2 'second'.
SAVE OUTFILE='visits.sav'.
"""


@pytest.mark.parametrize(
    "syntax",
    [
        "MATCH FILES /FILE=* /IN=a /FILE='people.sav' /IN=b /BY id /FIRST=f /LAST=l.",
        "MATCH FILES FILE='people.sav' /FILE='visits.sav' /BY s id.\nCOMPUTE m = MISSING(x).",
        "MATCH FILES /FILE=* /TABLE='people.sav' /IN=b /BY id.\nCOMPUTE m = MISSING(x).",
        "MATCH FILES /TABLE='people.sav' /FILE=* /BY id s.",
        "MATCH FILES /FILE='people.sav' /IN=a /FILE=*.",
        "MATCH FILES /FILE=* /FILE='visits.sav' /RENAME (x y = u d0) /BY s /DROP=d0 s.",
        (
            "MATCH FILES /FILE=* /RENAME=(id=k) /TABLE='people.sav' /RENAME=(id x=k u) /BY k"
            " /KEEP=u k."
        ),
        "COMPUTE z = LAG(y).\nSELECT IF id > 1.\nMATCH FILES /FILE=* /BY id /LAST=l.\nSELECT IF l.",
        "FILTER BY y.\nMATCH FILES /FILE=* /BY s /FIRST=f.\nFILTER OFF.",
        "ADD FILES /FILE=* /FILE='people.sav' /IN=b /FILE='visits.sav' /RENAME=(x=age).",
        "ADD FILES /FILE='people.sav' /FILE=* /BY s id /FIRST=f /LAST=l /DROP=age.",
        (
            "DATASET NAME v.\nCOMPUTE z = y * 2.\nDATASET COPY w.\nSELECT IF id = 2.\n"
            "ADD FILES /FILE=* /FILE=w /BY id."
        ),
    ],
    ids=lambda text: text[:48],
)
def test_against_pspp(syntax, tmp_path):
    assert_same_data_as_pspp(FILES + syntax, tmp_path)


def test_pasted_syntax_quotes_datasets_and_leaves_them_as_they_were():
    text = FILES + (
        "DATASET NAME v.\nCOMPUTE z = y + 1.\nGET FILE='people'.\nDATASET NAME p.\n"
        "MATCH FILES /FILE=* /FILE='V' /RENAME (z=u) /BY id.\nDATASET ACTIVATE v.\n"
    )
    assert run(text).names == ["id", "s", "x", "y", "z"]
    done = run(text + "DATASET ACTIVATE p.")
    assert done["u"] == [2, 3, 1, 5, 6, 7, ".", 8]
    assert "repeat a key in the dataset v: 2" in done.notes
    labels = done.session.data.labels_of
    assert (labels("x"), labels("y"), labels("age")) == ({2: "two"}, {2: "second"}, {})


@pytest.mark.parametrize("sort", ["", "SORT CASES s.\n"])
def test_string_keys_match_exactly_in_either_order(sort):
    done = run(
        f"{sort}SAVE OUTFILE='t' /RENAME (x=y).\nSELECT IF x > 1.\n"
        "MATCH FILES /FILE=* /TABLE='t' /BY s.",
        {"s": ["A", "B", "a"], "x": [1, 2, 3]},
    )
    assert done["y"] == done["x"] == ([3, 2] if sort else [2, 3])


def test_settings_stay_on_with_a_note():
    done = run(FILES + "WEIGHT BY y.\nMATCH FILES /FILE=* /TABLE='people' /BY id.\nDESC age.")
    assert done.counts == [1 + 2 + 4 + 5 + 6 + 7]
    assert "WEIGHT BY y was kept on" in done.notes
    done = run(FILES + "FILTER BY y.\nMATCH FILES /FILE=* /DROP=y.\nDESC id.")
    assert done.counts == [7]
    assert "FILTER BY y ends here" in done.notes


@pytest.mark.parametrize(
    ("syntax", "words"),
    [
        ("MATCH FILES /FILE='people' /TABLE=* /BY id.", "case 3 has the same key"),
        ("SORT CASES id (D).\nMATCH FILES /FILE=* /TABLE='people' /BY id.", "case 2 is out of"),
        ("ADD FILES /FILE=* /FILE='people' /BY x.", "not in ascending order of x"),
        ("MATCH FILES /FILE=* /FILE='people' /BY y.", "y is not in people"),
        ("MATCH FILES /FILE=* /TABLE='people'.", "/TABLE needs /BY"),
        ("MATCH FILES /FILE=* /FIRST=f.", "/FIRST needs /BY"),
        ("MATCH FILES /FILE=* /BY id (D).", "only variables"),
        ("MATCH FILES /FILE=* /SORT /BY id.", "/SORT"),
        ("MATCH FILES /FILE=* /IN=x.", "already a variable"),
        ("MATCH FILES /FILE=* /BY id /RENAME (x=u).", "must follow"),
        ("ADD FILES /FILE=* /TABLE='people' /BY id.", "/TABLE"),
        ("ADD FILES /FILE=* /FILE='people' /RENAME (s x = x s).", "A3 in the active dataset"),
        ("STRING t (A9).\nADD FILES /FILE=* /FILE='people' /RENAME (s=t).", "A9"),
        ("TEMPORARY.\nADD FILES /FILE=* /FILE='people'.", "TEMPORARY"),
        ("DATASET DECLARE d.\nADD FILES /FILE=* /FILE=d.", "is empty"),
        ("DATASET NAME v.\nADD FILES /FILE=v /FILE='people'.\nDATASET ACTIVATE v.", "either"),
    ],
)
def test_refusals(syntax, words):
    assert words in str(refusal(FILES + syntax))

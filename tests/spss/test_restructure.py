"""VARSTOCASES and CASESTOVARS, which PSPP lacks, against tables worked out here."""

import pytest

from tests.spss.support import refusal, run

WIDE = {"p": [7, 5, 6], "a1": [1, None, None], "a2": [2, 9, None], "b1": [3, None, None],
        "b2": [None, 4, None]}  # fmt: skip
LONG = {"id": [1, 1, 2, 3, 3], "t": [10, 2, 10, 2, 0], "arm": list("aabcc"),
        "y": [1, 2, 3, 4, None], "z": [5, None, 6, 7, 7]}  # fmt: skip


def table(text, data):
    done = run(text, data)
    return [(name, done[name]) for name in done.names]


def test_rows_with_nothing_in_them_are_dropped():
    text = "MISSING VALUES a1 a2 (9).\nVARSTOCASES /ID=k /MAKE a FROM a1 a2 /MAKE b 'B' b1 TO b2"
    assert table(text + " /INDEX=t /COUNT=n.\nCOMPUTE m = MISSING(a).", WIDE) == [
        ("k", [1, 1, 2]), ("p", [7, 7, 5]), ("n", [2, 2, 1]), ("t", [1, 2, 2]),
        ("a", [1, 2, 9]), ("b", [3, ".", 4]), ("m", [0, 0, 1]),
    ]  # fmt: skip


def test_an_index_of_names_and_null_rows():
    text = "COMPUTE a2 = a2 * 2.\nVARSTOCASES /MAKE a FROM a2 a1 /INDEX=v(a) /KEEP=p a1 /NULL=KEEP."
    assert table(text, WIDE) == [
        ("p", [7, 7, 5, 5, 6, 6]), ("a1", [1, 1, ".", ".", ".", "."]), ("v", ["a2", "a1"] * 3),
        ("a", [4, 1, 18, ".", ".", "."]),
    ]  # fmt: skip


def test_the_last_index_changes_fastest():
    assert table("VARSTOCASES /MAKE v FROM a1 TO b2 /INDEX=i(2) j 'J' (2) /DROP=p.", WIDE) == [
        ("i", [1, 1, 2, 1, 2]), ("j", [1, 2, 1, 2, 2]), ("v", [1, 2, 3, 9, 4]),
    ]  # fmt: skip


def test_blank_strings_are_null():
    assert table("VARSTOCASES /MAKE s FROM a b.", {"a": ["x", ""], "b": ["", "long"]}) == [
        ("s", ["x", "long"])
    ]


def test_columns_follow_the_order_of_the_index():
    assert table("CASESTOVARS /ID=id /INDEX=t /COUNT=n /VIND ROOT=at.", LONG) == [
        ("id", [1, 2, 3]), ("arm", ["a", "b", "c"]), ("n", [2, 1, 2]),
        ("at0", [0, 0, 1]), ("at2", [1, 0, 1]), ("at10", [1, 1, 0]),
        ("y.0", [".", ".", "."]), ("y.2", [2, ".", 4]), ("y.10", [1, 3, "."]),
        ("z.0", [".", ".", 7]), ("z.2", [".", ".", 7]), ("z.10", [5, 6, "."]),
    ]  # fmt: skip


def test_without_an_index_cases_are_numbered():
    text = "CASESTOVARS /ID=id /AUTOFIX=NO /DROP=t z /SEPARATOR='_' /RENAME y=v /GROUPBY=INDEX."
    assert table(text, LONG) == [
        ("id", [1, 2, 3]), ("arm_1", ["a", "b", "c"]), ("v_1", [1, 3, 4]),
        ("arm_2", ["a", "", "c"]), ("v_2", [2, ".", "."]),
    ]  # fmt: skip


def test_two_indices_and_split_file_as_the_id():
    data = {"id": [1, 1, 2], "side": ["r", "l", "r"], "t": [1, 2, 1], "y": [1, 2, 3]}
    assert table("SPLIT FILE BY id.\nCASESTOVARS /INDEX=side t.", data) == [
        ("id", [1, 2]), ("y.l.2", [2, "."]), ("y.r.1", [1, 3]),
    ]  # fmt: skip


def test_visits_to_participants():
    """Last value carried forward, then remissions: runs of visits with a score under 8."""
    wide = {"id": [2, 1, 3], "v1": [20, 15, None], "v2": [5, 99, 7], "v3": [12, 6, 99],
            "v4": [4, None, 9]}  # fmt: skip
    done = run(
        """
        MISSING VALUES v1 TO v4 (99).
        VARSTOCASES /MAKE score FROM v1 TO v4 /INDEX=visit /NULL=KEEP.
        SORT CASES BY id visit.
        MATCH FILES /FILE=* /BY id /FIRST=first.
        IF (NOT first AND MISSING(score)) score = LAG(score).
        COMPUTE well = score < 8.
        COMPUTE onset = well AND (first OR MISSING(LAG(well)) OR NOT LAG(well)).
        DATASET DECLARE people.
        AGGREGATE OUTFILE='people' /BREAK=id /remissions=SUM(onset) /share=PLT(score, 8).
        CASESTOVARS /ID=id /INDEX=visit /DROP=first well onset.
        MATCH FILES /FILE=* /TABLE=people /BY id.
        """,
        wide,
    )
    assert [done[f"score.{visit}"] for visit in (1, 2, 3, 4)] == [
        [15, 20, "."], [15, 5, 7], [6, 12, 7], [6, 4, 9],
    ]  # fmt: skip
    assert (done["remissions"], done["share"]) == ([1, 2, 1], pytest.approx([50, 50, 200 / 3]))


@pytest.mark.parametrize(
    ("syntax", "words"),
    [
        ("VARSTOCASES /MAKE v FROM y arm.", "mixes"),
        ("VARSTOCASES /MAKE v FROM y z /MAKE w FROM t.", "same number"),
        ("VARSTOCASES /MAKE v FROM y z /INDEX=i(3).", "multiply to 2"),
        ("VARSTOCASES /MAKE t FROM y z.", "already a variable t"),
        ("VARSTOCASES /MAKE v FROM y z /SORT.", "/SORT"),
        ("FILTER BY t.\nVARSTOCASES /MAKE v FROM y z.", "FILTER"),
        ("TEMPORARY.\nCASESTOVARS /ID=id.", "TEMPORARY"),
        ("CASESTOVARS /INDEX=t.", "needs /ID"),
        ("CASESTOVARS /ID=t.", "case 2 is out of order"),
        ("CASESTOVARS /ID=id /INDEX=arm.", "case 2 has the /ID and /INDEX"),
        ("CASESTOVARS /ID=id /INDEX=y.", "missing or blank in case 5"),
        ("CASESTOVARS /ID=id /FIXED=z.", "varies"),
        ("CASESTOVARS /ID=id /SEPARATOR=' '.", "cannot be the name"),
    ],
)
def test_refusals(syntax, words):
    assert words in str(refusal(syntax, LONG))

"""AGGREGATE and AUTORECODE, against GNU PSPP run live and tables worked out here."""

import pytest

from tests.spss.support import assert_same_data_as_pspp, refusal, run

# Simulated. Unsorted, with missing keys, and groups in which x is partly or wholly missing.
VISITS = """DATA LIST LIST /g (F2) s (A4) x y w (F4.1).
BEGIN DATA
2 b 9 1 1
1 a 3 2 2
. "" 4 . 1
2 a 5 0 3
1 zz . 7 1
3 zz 9 2 2
1 "" -1.5 4 3
2 b 1 4 2
9 b 2 0 1
3 a . 1 1
1 a 8 3 1
. b 6 5 2
END DATA.
MISSING VALUES g x (9) s ('zz').
"""
FUNCTIONS = [
    "SUM(x)", "MEAN(x)", "SD(x)", "MIN(x)", "MAX(x)", "FIRST(x)", "LAST(x)", "N(x)", "NU(x)",
    "NMISS(x)", "NUMISS(x)", "PGT(x 3)", "PLT(x, 3)", "PIN(x 1 4)", "POUT(x 1 4)", "FGT(x 3)",
    "FLT(x, 3)", "FIN(x 1 4)", "FOUT(x 1 4)",
    "N", "NU", "SUM.(x)", "FIRST.(x)", "N.(x)", "NMISS.(x)", "PIN(x, 4, 1)", "MEDIAN(y)",
    "FIRST(s)", "LAST(s)", "MIN(s)", "MAX(s)", "NMISS(s)", "PGT(s, 'a   ')",
]  # fmt: skip
EVERY = "\n".join(f" /v{at} = {text}" for at, text in enumerate(FUNCTIONS)) + "."


@pytest.mark.parametrize(
    "syntax",
    [
        f"AGGREGATE OUTFILE=* /BREAK=g {EVERY}",
        f"WEIGHT BY w.\nAGGREGATE OUTFILE=* /BREAK=g {EVERY}",
        f"FILTER BY y.\nAGGREGATE OUTFILE=* MODE=REPLACE /BREAK=s (D) g {EVERY}",
        f"SORT CASES g.\nAGGREGATE OUTFILE=* MODE=ADDVARIABLES /BREAK=g {EVERY}",
        "AGGREGATE OUTFILE=* /MISSING=COLUMNWISE /BREAK=g /a b = MEAN(x y) /c = LAST(x).",
        "AGGREGATE OUTFILE=* /PRESORTED /BREAK=s /a1 TO a3 = SUM(x TO w).",
        "COMPUTE w = w / 2.\nWEIGHT BY w.\nAGGREGATE OUTFILE=* /BREAK=s /a=MEAN(y) /b=SUM(y) /n=N.",
        "AGGREGATE OUTFILE=* /BREAK g /pre 'First' = FIRST(x) /out = MAX(y).",
        "AGGREGATE OUTFILE=* /BREAK=g /m=MAX.(x).\nCOMPUTE a = MISSING(g) + 2 * MISSING(m).",
        (
            "TEMPORARY.\nSELECT IF y > 1.\nAGGREGATE OUTFILE='a.sav' /BREAK=g /n=N.\n"
            "SORT CASES g.\nMATCH FILES /FILE=* /TABLE='a.sav' /BY g."
        ),
        (
            "DATASET DECLARE a.\nCOMPUTE x = x * 2.\nAGGREGATE OUTFILE=a /BREAK=g /x=SUM(x).\n"
            "DATASET ACTIVATE a."
        ),
        "AUTORECODE g s x INTO a b c.\nCOUNT n = a b c (MISSING).",
        "COMPUTE x = -x.\nAUTORECODE VARIABLES=g s x /INTO a1 TO a3 /DESCENDING /PRINT.",
        "AUTORECODE y g INTO a b /GROUP.\nCOUNT n = a b (MISSING).",
    ],
    ids=lambda text: text[:40],
)
def test_against_pspp(syntax, tmp_path):
    assert_same_data_as_pspp(VISITS + syntax, tmp_path)


def test_variables_are_added_by_default_and_the_order_stays():
    done = run(VISITS + "AGGREGATE /BREAK=g /n=NU.\nAGGREGATE /BREAK= /top=MAX(y).")
    assert done["n"] == [3, 4, 2, 3, 4, 2, 4, 3, 1, 2, 4, 2]
    assert done["top"] == [7] * 12


def test_overwriting_reads_the_old_values():
    done = run(
        "AGGREGATE OUTFILE=* MODE=ADDVARIABLES OVERWRITE=YES /BREAK g /X=SUM(x) /y=MIN(x).",
        {"x": [1, 2, 4], "g": [1, 2, 1]},
    )
    assert (done.names, done["x"], done["y"]) == (["x", "g", "y"], [5, 2, 5], [1, 2, 1])


@pytest.mark.parametrize("setting", ["FILTER", "WEIGHT"])
def test_cases_that_are_left_out_stay_in_the_data(setting):
    done = run(f"{setting} BY f.\nAGGREGATE /a=SUM(x) /n=NU.", {"x": [1, 2, 4], "f": [1, 0, 1]})
    assert (done["a"], done["n"]) == ([5, ".", 5], [2, ".", 2])
    assert "leaves out: 1" in done.notes


def test_counts_ignore_columnwise_and_medians_skip_missing_values():
    done = run(
        VISITS + "AGGREGATE OUTFILE=* /MISSING=COLUMNWISE /BREAK=g /n=N(x) /m=NMISS(x) /a=SD(x)."
    )
    assert (done["n"], done["m"]) == ([2, 3, 2, 0, 1], [0, 1, 1, 2, 0])
    assert done["a"] == [pytest.approx(2**0.5), ".", ".", ".", "."]
    done = run(VISITS + "AGGREGATE OUTFILE=* /BREAK=g /a=MEDIAN(x) /b=MEDIAN.(x) /c=CGT(x, 3).")
    assert (done["a"], done["b"]) == ([5, 3, 3, ".", 2], [5, 3, 5, 9, 2])
    assert done["c"] == [2, 1, 1, ".", 0]


def test_a_string_limit_is_padded():
    assert run("AGGREGATE OUTFILE=* /a=FGT(s, 'a').", {"s": ["a", "ab", "", "b"]})["a"] == [0.5]


def test_equal_values_have_exactly_their_mean():
    done = run("AGGREGATE OUTFILE=* /m=MEAN(x) /s=SD(x).", {"x": [0.1] * 3})
    assert (done["m"], done["s"]) == ([0.1], [0])


def test_labels_are_kept_and_settings_are_not():
    data = run(
        VISITS + "VALUE LABELS g 1 'one' /x 3 'three'.\nWEIGHT BY w.\nSPLIT FILE BY s.\n"
        "AGGREGATE OUTFILE=* /BREAK=g /w 'Top' = MAX(x) /m = MEAN(x).\nVALUE LABELS m 1 'new'."
    ).session.data
    assert [data.labels_of(name) for name in "gwm"] == [{1: "one"}, {3: "three"}, {1: "new"}]
    assert (data.columns["w"].label, data.traits, len(data)) == ("Top", {}, 5)


def test_no_cases_give_no_groups():
    assert run(f"{VISITS}SELECT IF 0.\nAGGREGATE OUTFILE=* /BREAK=g {EVERY}")["v0"] == []


def test_autorecode_orders_strings_as_sorting_does_and_labels_the_codes():
    done = run("AUTORECODE s INTO a /BLANK=MISSING.", {"s": ["b", "", "C", "a", "B"]})
    assert done["a"] == [3, 5, 4, 1, 2]
    assert done.session.data.labels_of("a") == {1: "a", 2: "B", 3: "b", 4: "C"}
    assert done.session.missing("a").tolist() == [False, True, False, False, False]


@pytest.mark.parametrize(
    ("syntax", "words"),
    [
        ("AGGREGATE /BREAK=g /m=MODE(x).", "MODE is not allowed"),
        ("AGGREGATE /BREAK=g /SORT /m=N.", "/SORT is not allowed"),
        ("AGGREGATE /MISSING=LISTWISE /BREAK=g /m=N.", "LISTWISE"),
        ("AGGREGATE /BREAK=g /m=MEAN(s).", "s is a string"),
        ("AGGREGATE /BREAK=g /m=MEAN(x y).", "2 variables"),
        ("AGGREGATE /BREAK=g /m=PIN(x, 1).", "takes 2"),
        ("AGGREGATE /BREAK=g /m=PGT(x, 'a').", "same type"),
        ("AGGREGATE /BREAK=g /x=N.", "OVERWRITE"),
        ("AGGREGATE /BREAK=g /m=N /M=NU.", "already a variable"),
        ("AGGREGATE /PRESORTED /BREAK=g /m=N.", "not grouped"),
        ("AGGREGATE OUTFILE=a /BREAK=g /m=N.", "DATASET DECLARE"),
        ("AGGREGATE OUTFILE='a' MODE=ADDVARIABLES /BREAK=g /m=N.", "MODE"),
        ("TEMPORARY.\nAGGREGATE /BREAK=g /m=N.", "TEMPORARY"),
        ("WEIGHT BY x.\nCOMPUTE x = .5.\nAGGREGATE /m=MEDIAN(y).", "whole numbers"),
        ("AUTORECODE s INTO x.", "already a variable"),
        ("AUTORECODE s x INTO a b /GROUP.", "mixes"),
        ("AUTORECODE s INTO a /APPLY TEMPLATE='t'.", "/APPLY"),
        ("FILTER BY y.\nAUTORECODE g INTO a.", "FILTER"),
    ],
)
def test_refusals(syntax, words):
    assert words in str(refusal(VISITS + syntax))

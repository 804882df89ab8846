"""The data commands leave the same data as GNU PSPP does, run live."""

import itertools

import pytest

from tests.spss.support import assert_same_data_as_pspp, pspp, run

VALUES = [".", "9", "0", "1", "-2.5", "2.5", "3"]  # 9 is user-missing in x
GRID = "DATA LIST LIST /x y.\nBEGIN DATA\n{}\nEND DATA.\nMISSING VALUES x (9).\n".format(
    "\n".join(f"{x} {y}" for x, y in itertools.product(VALUES, VALUES))
)
PEOPLE = """DATA LIST LIST /id (F2) arm (A7) score (F4.1) seen (EDATE10).
BEGIN DATA
2 drug 3.5 29.02.2020
1 placebo . 31.01.2019
2 'no go' 99 01.03.2021
3 "" 7 .
1, 12, 4, 28.02.2019
2 placebo7 1 28.02.2021
END DATA.
"""
EXPRESSIONS = [
    "x + y", "x - y - 1", "x * y", "(x + 1) / y", "x / (y + 1)",
    "-x ** 2", "2 ** y ** 2", "2 ** (-y)", "x ** RND(y)",
    "1 + x * y / 2", "MOD(x, y)", "RND(x)", "RND(x, 2)", "TRUNC(y)", "RND(0.285 * 100)", "ABS(x)",
    "SQRT(x)", "LN(x)", "LG10(y)", "EXP(x)", "ARTAN(x)", "LNGAMMA(y)", "CDF.NORMAL(x, 1, 2)",
    "x > 1", "x EQ y", "x <> y", "x ~= 1", "NOT x >= 1", "x > 1 AND y > 1", "x > 1 | y > 1",
    "x = 0 OR x = 1 & y = 1", "~(x lt 1 or y ge 1)", "MISSING(x)", "SYSMIS(x)", "VALUE(x)",
    "MISSING(x + y)", "SYSMIS(x + 1)", "NMISS(x, y)", "NVALID(x TO y)", "SUM(x, y)", "SUM.2(x, y)",
    "MEAN(x TO y, 4)", "MEAN.2(x, y, 4)", "SD(x, y, 1)", "VARIANCE(x, y)", "MIN(x, y)",
    "MAX.2(x, y)", "MEDIAN(x, y, 1)", "ANY(x, 1, 3)", "RANGE(x, 0, 1, 3, 9)", "RANGE(1, x, y + 20)",
    "$SYSMIS", "$CASENUM", "LAG(x)", "LAG(y, 3)",
]  # fmt: skip


def test_expressions(tmp_path):
    lines = [f"COMPUTE e{at} = {text}." for at, text in enumerate(EXPRESSIONS)]
    assert_same_data_as_pspp(GRID + "\n".join(lines), tmp_path)


@pytest.mark.parametrize(
    "syntax",
    [
        "COMPUTE z = 5.\nIF (x > 0) z = y.\nIF x > y w = 1.",
        (
            "DO IF x > 1.\nCOMPUTE z = 1.\nELSE IF y > 1.\nCOMPUTE z = 2.\nELSE.\nCOMPUTE z ="
            " 3.\nEND IF."
        ),
        "DO IF x = 1.\nCOMPUTE x = 0.\nELSE.\nDO IF y = 0.\nRECODE x (0=7).\nEND IF.\nEND IF.",
        "DO IF x > 0.\nSELECT IF y > 0.\nEND IF.",
        "SELECT IF NOT (x > 1 AND y > 1).",
        "RECODE x y (LO THRU 0=-1) (0 THRU 2.5=1) (3, 4=SYSMIS).",
        "RECODE x (1 THRU HI=1) (ELSE=0) INTO a /x (MISSING=-1) (0=COPY) INTO b.",
        "RECODE x y (SYSMIS=8) (ELSE=COPY) INTO r1 TO r2.",
        "COUNT n = x y (1, 2 THRU HI) /m = x y (MISSING) /s = x (SYSMIS) y (0).",
        "COMPUTE z = y + 1.\nMISSING VALUES y (3).",
        "COMPUTE z = y + 1.\nEXECUTE.\nMISSING VALUES y (LO THRU 0, 3) x ().\nCOMPUTE w = x + y.",
        "SORT CASES BY y (D) x.",
        "SORT CASES BY y x (D).",
        "SORT CASES y.",
        "COMPUTE n = 1.\nIF x = LAG(x) n = LAG(n) + 1.",
        "SELECT IF y > 0.\nCOMPUTE n = $CASENUM.\nCOMPUTE before = LAG(y).",
        "COMPUTE before = LAG(y).\nCOMPUTE y = y * 2.",
        "COMPUTE #total = SUM(#total, y).\nSELECT IF y > 0.\nCOMPUTE total = #total.",
        "COMPUTE total = SUM(total, x).\nLEAVE total.",
        "DO REPEAT a = x y /b = n1 TO n2 /k = 2 -3.\nCOMPUTE b = a * k.\nEND REPEAT.",
        "TEMPORARY.\nCOMPUTE x = 1.\nSELECT IF y = 1.\nDESCRIPTIVES y.\nCOMPUTE z = x.",
        "COMPUTE f = y > 0.\nFILTER BY f.\nCOMPUTE z = x + 1.\nEXECUTE.\nFILTER OFF.",
        "RENAME VARIABLES (x y = y x).\nCOMPUTE z = y.\nEXECUTE.\nDELETE VARIABLES x.",
        "SAVE OUTFILE='a.sav' /RENAME=(x=u).\nGET FILE='a.sav' /KEEP=y u.\nCOMPUTE z = u.",
        (
            "DATASET NAME a.\nDATASET COPY b.\nSELECT IF x = 1.\nDATASET ACTIVATE b.\n"
            "COMPUTE z = 1.\nDATASET ACTIVATE a."
        ),
        (
            "* no full stop\nCOMPUTE a = 1.\ncomp B = X /* note */\n + Y. /* more\n\nCOMPUTE c ="
            " 2\n\nexe."
        ),
    ],
)
def test_transformations(syntax, tmp_path):
    assert_same_data_as_pspp(GRID + syntax, tmp_path)


def test_recode_into_leaves_other_cases_of_an_old_variable_alone():
    """As SPSS's manual has it. PSPP makes them missing."""
    assert run("RECODE x (1=2) INTO z.", {"x": [1, 3], "z": [7, 7]})["z"] == [2, 7]


@pytest.mark.parametrize(
    "syntax",
    [
        "",
        "SORT CASES BY arm (D).",
        "RECODE arm ('drug'=1) ('placebo', ''=0) (CONVERT) INTO code.",
        "STRING s (A3).\nRECODE id (1='one') (2='b') INTO s.\nRECODE arm ('drug'='x').",
        "COMPUTE a = arm = 'drug  '.\nCOMPUTE b = arm < 'e'.\nCOMPUTE c = ANY(arm, 'drug', '').",
        (
            "STRING a b c (A9).\nCOMPUTE a = CONCAT(UPCASE(RTRIM(arm)), 'it''s').\n"
            "COMPUTE b = SUBSTR(arm, 2, 3).\nCOMPUTE c = STRING(score, F5.0).\n"
            "COMPUTE n = NUMBER(c, F8.1).\nCOMPUTE at = INDEX(arm, 'e')."
        ),
        (
            "COMPUTE d = DATEDIFF(seen, DATE.DMY(29, 2, 2016), 'days').\n"
            "COMPUTE m = DATEDIFF(seen, DATE.MDY(1, 31, 2019), 'months').\n"
            "COMPUTE y = DATEDIFF(DATE.DMY(1, 3, 1980), seen, 'years').\n"
            "COMPUTE p = XDATE.YEAR(seen) * 1e4 + XDATE.MONTH(seen) * 100 + XDATE.MDAY(seen).\n"
            "COMPUTE q = CTIME.DAYS(seen) - YRMODA(2019, 13, 0)."
        ),
    ],
)
def test_strings_and_dates(syntax, tmp_path):
    assert_same_data_as_pspp(PEOPLE + syntax, tmp_path)


@pytest.mark.parametrize(
    "syntax",
    [
        "DATA LIST FREE /a b.\nBEGIN DATA\n1 2 3\n4,5,,7\n8\nEND DATA.",
        "DATA LIST LIST (';') /a * s (A4) b.\nBEGIN DATA\n1;a b;2\n;;3\nEND DATA.",
        (
            "DATA LIST /id 1-2 q1 TO q3 3-5 w 7-9 (1) s 10-12 (A).\nBEGIN DATA\n"
            "01123 125abc\n 24 6 1.5 d\n3\nEND DATA."
        ),
        (
            "DATA LIST LIST /a b.\nMISSING VALUES a (1).\nCOMPUTE c = a + b.\nBEGIN DATA.\n1 2\n3"
            " 4\nEND DATA."
        ),
        (
            "GET DATA /TYPE=TXT /FILE='t.csv' /ARRANGEMENT=DELIMITED /DELCASE=LINE /FIRSTCASE=2\n"
            " /DELIMITERS=',' /QUALIFIER='\"' /VARIABLES=a F4.2 s A5 d ADATE10."
        ),
    ],
)
def test_reading_text(syntax, tmp_path):
    (tmp_path / "t.csv").write_text('a,s,d\n125,"x, y",1/31/2020\n,long text,\n1.5,,12/1/1999\n')
    assert_same_data_as_pspp(syntax, tmp_path)


def test_a_saved_file_keeps_its_codes_dates_and_weight(tmp_path):
    pspp(
        f"{PEOPLE}MISSING VALUES score (90 THRU HI, 1).\nSTRING essay (A600).\nCOMPUTE w = id.\n"
        "WEIGHT BY w.\nVALUE LABELS id 1 'one'.\nSAVE OUTFILE='kept.sav'.",
        tmp_path,
    )
    text = "GET FILE='kept.sav'.\nCOMPUTE a = score.\nRECODE score (99=0) INTO b."
    assert_same_data_as_pspp(text, tmp_path)
    done = run(f"{text}\nFREQUENCIES id.", folder=tmp_path)
    assert done.counts == [2 + 1 + 2 + 3 + 1 + 2]
    assert "WEIGHT BY w" in done.notes
    assert done.results[0].tables["frequencies id"].rows[0] == "id=1 one"

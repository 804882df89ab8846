"""Commands that change one data set, on rows few enough to work out in the test."""

import math

import pytest

from tests.stata.support import do, refusal

# Unsorted, and with missing values, on purpose.
VISITS = """
input id t y str6 arm
2 2 . "drug"
1 1 4 "sham"
2 1 6 "drug"
1 3 1 "sham"
1 2 .a "sham"
3 1 . ""
end
"""
M = "."

NEW_COLUMN = [
    ("gen x = y > 3", [1, 1, 1, 0, 1, 1]),
    ("gen x = y if t == 1 in 2/l", [M, 4, 6, M, M, M]),
    ("gen x = y[_n+1]", [4, 6, 1, ".a", M, M]),
    ("gen x = sum(y) if t < 3", [0, 4, 10, M, 10, 10]),
    ("bysort id (t): gen x = _n * 10 + _N", [13, 23, 33, 12, 22, 11]),
    ("bysort id (t): gen x = y - y[1]", [0, M, -3, 0, M, M]),
    ("bysort id (t): gen x = sum(y)", [4, 4, 5, 6, 6, 0]),
    ("gen x = y\nbysort id (t): replace x = x[_n-1] if missing(x)", [4, 4, 1, 6, 6, M]),
    ("gen x = 1\nreplace x = 2 * x[_n-1] in 2/l", [1, 2, 4, 8, 16, 32]),
    ("gen x = _n\nreplace x = x[_n+1]", [2, 3, 4, 5, 6, M]),
    ("gen x = _n + 1\nreplace x = x / x[1]", [1, 3, 4, 5, 6, 7]),
    ("egen x = mean(y), by(id)", [6, 2.5, 6, 2.5, 2.5, M]),
    ("egen x = total(y), by(id)", [6, 5, 6, 5, 5, 0]),
    ("egen x = total(y), by(id) missing", [6, 5, 6, 5, 5, M]),
    ("egen x = count(y) if t < 3, by(id)", [1, 1, 1, M, 1, 0]),
    ("bysort id (t): egen x = max(cond(_n == 1, y, .))", [4, 4, 4, 6, 6, M]),
    ("egen x = median(y)", [4] * 6),
    ("egen x = pctile(t), p(50)", [1.5] * 6),
    ("egen x = iqr(y)", [5] * 6),
    ("egen x = rowtotal(t y)", [2, 5, 7, 4, 2, 1]),
    ("egen x = rowmean(t y)", [2, 2.5, 3.5, 2, 2, 1]),
    ("egen x = rowmiss(y arm)", [1, 0, 0, 0, 1, 2]),
    ("egen x = rownonmiss(y arm), strok", [1, 2, 2, 2, 1, 0]),
    ('gen x = upper(regexs(1)) if regexm(arm, "^s(..)")', ["", "HA", "", "HA", "HA", ""]),
    ("egen x = rowfirst(y t)", [2, 4, 6, 1, 2, 1]),
    ("egen x = group(arm)", [1, 2, 1, 2, 2, M]),
    ("egen x = group(y), missing", [4, 2, 3, 1, 5, 4]),
    ("egen x = tag(arm)", [1, 1, 0, 0, 0, 0]),
    ("egen x = rank(t)", [4.5, 2, 2, 6, 4.5, 2]),
    ("egen x = rank(y), field", [M, 2, 1, 3, M, M]),
    ("egen x = cut(y), at(0 4 6)", [M, 4, M, 0, M, M]),
    ("egen x = cut(y), at(0 4 7) icodes", [M, 1, 1, 0, M, M]),
    ("egen x = seq(), to(2) block(2)", [1, 1, 2, 2, 1, 1]),
    ("egen x = anymatch(t y), values(3 6)", [0, 0, 1, 1, 0, 0]),
    ("egen x = concat(id t), punct(-)", ["2-2", "1-1", "2-1", "1-3", "1-2", "3-1"]),
    ("xtile x = t, nq(2)", [2, 1, 1, 2, 2, 1]),
    ("recode y (1 = 4) (4 = 1), gen(x)", [M, 1, 6, 4, ".a", M]),
    ("recode y (min/4 = 0) (4/max = 1), gen(x)", [M, 0, 1, 0, ".a", M]),
    ("recode y (1 = 0) (else = 9), gen(x)", [9, 9, 9, 0, 9, 9]),
    ("recode y (. = 0), gen(x)", [0, 4, 6, 1, ".a", 0]),
    ("recode y (missing = 0) (nonmissing = 1), gen(x)", [0, 1, 1, 1, 0, 0]),
    ("recode t (1 = 0) if id == 1, gen(x)", [M, 0, M, 3, 2, M]),
    ("gen x = t\nrecode y x 1 2 = 0 3=.", [0, 0, 0, M, 0, 0]),
    ("encode arm, gen(x)", [1, 2, 1, 2, 2, M]),
    ('label define a 0 "sham"\nencode arm, gen(x) label(a)', [1, 0, 1, 0, 0, M]),
    ('recode t (1 = 0 "first, early") (2 = 1), gen(r)\ndecode r, gen(x)',
     ["", "first, early", "first, early", "", "", "first, early"]),
    ("tostring y, gen(x)", [M, "4", "6", "1", ".a", M]),
    ("tostring y, gen(s)\ndestring s, gen(x)", [M, 4, 6, 1, ".a", M]),
    ("gen x = t\nmvdecode x, mv(1 = .b \\ 3)", [2, ".b", ".b", M, 2, ".b"]),
    ("gen x = y\nmvencode x, mv(.a = 8 \\ else = 9)", [9, 4, 6, 1, 8, 9]),
    ("duplicates tag id, gen(x)", [1, 2, 1, 2, 2, 0]),
    ("clonevar x = y if t == 2", [M, M, M, M, ".a", M]),
]  # fmt: skip


@pytest.mark.parametrize(("script", "expected"), NEW_COLUMN, ids=[case[0] for case in NEW_COLUMN])
def test_new_column(script, expected):
    assert do(VISITS + script)["x"] == expected


@pytest.mark.parametrize(
    ("script", "rows"),
    [
        ("keep if y > 3", [1, 2, 3, 5, 6]),
        ("drop if y", []),
        ("drop in -2/l", [1, 2, 3, 4]),
        ("bysort id (t): keep if _n == _N", [4, 1, 6]),
        ("sort y", [4, 2, 3, 1, 6, 5]),
        ("sort arm t", [6, 3, 1, 2, 5, 4]),
        ("gsort id -t", [4, 5, 2, 1, 3, 6]),
        ("drop in 5\ngsort -y", [3, 2, 4, 1, 6]),
        ("drop in 5\ngsort -y, mfirst", [1, 6, 3, 2, 4]),
        ("duplicates drop id, force", [1, 2, 6]),
        ("duplicates drop", [1, 2, 3, 4, 5, 6]),
        ("expand t if id == 1", [1, 2, 3, 4, 5, 6, 4, 4, 5]),
        ("preserve\nkeep in 1\nreplace row = 9\nrestore", [1, 2, 3, 4, 5, 6]),
        ("preserve\nkeep in 1\nrestore, not", [1]),
        ("isid id t, sort", [2, 5, 4, 3, 1, 6]),
        ("xtset id t", [2, 5, 4, 3, 1, 6]),
    ],
)
def test_rows_left(script, rows):
    assert do(f"{VISITS}gen row = _n\n{script}")["row"] == rows


@pytest.mark.parametrize(
    ("script", "names"),
    [
        ("keep arm id-t", "id t arm"),
        ("rename (t y) (y t)", "id y t arm"),
        ("rename * *_0\nrename *_0 b_*", "b_id b_t b_y b_arm"),
        ("rename id-y, upper", "ID T Y arm"),
        ("order arm, after(id)", "id arm t y"),
        ("gen x = 1, before(t)", "id x t y arm"),
        ("tostring id, replace\ndestring id, gen(x)", "id x t y arm"),
        ("capture drop y nothing", "id t y arm"),
    ],
)
def test_names_left(script, names):
    assert do(VISITS + script).names == names.split()


def test_standard_deviations_divide_by_n_less_one():
    run = do(VISITS + "egen double s = sd(y), by(id)\negen double z = std(y) if id == 1")
    assert run["s"][:2] == [M, pytest.approx(3 / math.sqrt(2))]
    assert run["z"][1] == pytest.approx(1 / math.sqrt(2))


def test_destring_loses_a_word_only_by_force_and_says_so():
    data = {"s": ["1,200", "lost", " 3 "]}
    left = do('destring s, replace ignore(",")', data)
    assert left["s"] == data["s"]
    assert "row 2 is not a number" in left.notes
    forced = do('destring s, replace ignore(",") force', data)
    assert forced["s"] == [1200, M, 3]
    assert "1 values of s missing" in forced.notes


def test_a_label_defined_before_input_is_kept():
    script = 'label define yn 1 "yes"\ninput a\n1\nend\nlabel values a yn\ndecode a, gen(x)'
    assert do(script)["x"] == ["yes"]


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("replace arm = 1", "type mismatch"),
        ("egen x = mode(y)", "mode() is unknown"),
        ("egen x = mean(y), field", "option field does not apply"),
        ("egen x = max(_n), by(id)", "reorders the rows"),
        ("bysort id: egen x = group(t)", "may not be combined with by"),
        ("duplicates drop id", "force"),
        ("isid id", "does not identify"),
        ("mvencode y, mv(4)", "already holds 4"),
        ("mvdecode y, mv(4 = 5)", "not a missing value"),
        ("keep in 7", "from -6 to 6"),
        ("rename y t", "already defined"),
        ("rename y a_b_c\nrename *_* *0*", "more than one way"),
        ("destring arm", "generate() or replace"),
        ("label define a 1 x\nlabel define a 2 y", "already defined"),
        ("replace t = 1\nxtset id t", "repeated values"),
        ("collapse y [fw = t]", "fweight is not allowed"),
    ],
)
def test_refused(script, cause):
    assert cause in str(refusal(VISITS + script))


def test_collapse():
    run = do(
        VISITS
        + "collapse y (sum) s=y (count) n=y (max) last=t (first) f=y (lastnm) l=y arm, by(id)"
    )
    assert run.names == ["id", "y", "s", "n", "last", "f", "l", "arm"]
    assert [run[name] for name in run.names[1:]] == [
        [2.5, 6, M], [5, 6, 0], [2, 1, 0], [3, 2, 1], [4, M, M], [1, 6, M], ["sham", "drug", ""],
    ]  # fmt: skip


def test_collapse_casewise_and_contract():
    assert do(VISITS + "collapse (sum) t y, cw")["t"] == [5]
    assert do(VISITS + "contract arm")["_freq"] == [1, 2, 3]

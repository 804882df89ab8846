"""Operators and functions, by Stata's documented rules."""

import datetime
import math

import numpy as np
import pytest

from tests.stata.support import do, refusal


def days(year: int, month: int, day: int) -> int:
    return (datetime.date(year, month, day) - datetime.date(1960, 1, 1)).days


CASES = [
    ("-2^2", -4), ("2^3^2", 64), ("2^-1", 0.5), ("!0 + 1", 2), ("1 | 0 & 0", 1), ("7 - 2 - 1", 4),
    ("3 > 2 > 1", 0), ("1 ~= 2", 1),
    (". > 1e300", 1), (".a > .", 1), (".z > .a", 1), (". == .", 1), (".a == .", 0), (".a", ".a"),
    (".a + 1", "."), ("1/0", "."), (". & 1", 1), ("!.", 0), (".^0", "."), ("1^.", "."),
    ("(-8)^(1/3)", "."), ("ln(0)", "."), ("sqrt(-1)", "."), ("exp(1000)", "."),
    ("max(1, ., 3)", 3), ("min(., .)", "."), ("round(2.5)", 3), ("round(-2.5)", -2),
    ("round(17, 5)", 15), ("round(.b)", ".b"), ("mod(-7, 3)", 2), ("int(-1.9)", -1),
    ("floor(-1.1)", -2), ("cond(., 1, 2)", 1), ("cond(., 1, 2, 3)", 3), ("cond(1, .c, 2)", ".c"),
    ("inrange(., 1, .)", 0), ("inrange(5, 1, .)", 1), ("inrange(5, ., 4)", 0),
    ("inlist(., 1, .)", 1), ('inlist("b", "a", "b")', 1), ('missing(1, "")', 1), ("mi(.z)", 1),
    ("irecode(5, 1, 5, 9)", 1), ("recode(6, 1, 5, 9)", 9), ("float(1.1) == 1.1", 0),
    ("normal(1)", (1 + math.erf(1 / math.sqrt(2))) / 2), ("invnormal(normal(.3))", 0.3),
    ("chi2tail(2, 3)", math.exp(-1.5)), ("ttail(1, 1)", 0.25), ("invttail(1, .25)", 1),
    ("Ftail(2, 2, 3)", 0.25), ("binomialtail(3, 2, .5)", 0.5), ("poisson(2, 0)", math.exp(-2)),
    ("invlogit(ln(3))", 0.75), ("comb(5, 2)", 10),
    ('"a" + "b"', "ab"), ('"B" < "a"', 1), ('substr("abcd", -2, .)', "cd"),
    ('substr("abcd", 2, 2)', "bc"), ('substr("abc", 5, 1)', ""), ('strpos("abc", "c")', 3),
    ('strlen("é")', 2), ('ustrlen("é")', 1), ('upper("é a")', "é A"), ('word("a b c", -1)', "c"),
    ('subinstr("aaa", "a", "b", 2)', "bba"), ('proper("o\'neil x")', "O'Neil X"),
    ('trim(" a ")', "a"), ('regexm("S-12", "^S-[0-9]+$")', 1), ('strmatch("abc", "a*")', 1),
    ('real("1e2")', 100), ('real("x")', "."), ('real(".a")', ".a"), ("string(.5)", ".5"),
    ("string(1234567)", "1234567"), ("string(12345678)", "1.23e+07"),
    ('string(7, "%03.0f")', "007"),
    ("mdy(2, 29, 2020)", days(2020, 2, 29)), ("mdy(2, 29, 2021)", "."),
    ("td(31dec1959)", -1), ('date("3/4/2021", "DMY")', days(2021, 4, 3)),
    ('date("April 3, 2021", "MDY")', days(2021, 4, 3)),
    ('date("20210403", "YMD")', days(2021, 4, 3)),
    ('date("3/4/21", "DMY")', "."), ('date("3/4/21", "DM20Y")', days(2021, 4, 3)),
    ('date("3/4/51", "DMY", 2050)', days(1951, 4, 3)), ('date("", "DMY")', "."),
    ('clock("2jan1960 1:00 pm", "DMYhm")', 37 * 3_600_000), ("dow(0)", 5), ("year(-1)", 1959),
    ("age(td(29feb2000), td(28feb2001))", 0), ("age(td(29feb2000), td(1mar2001))", 1),
    ("mofd(td(15mar1961))", 14), ("dofm(1)", 31), ("week(td(31dec2020))", 52),
]  # fmt: skip


@pytest.mark.parametrize(("expression", "expected"), CASES, ids=[case[0] for case in CASES])
def test_value(expression, expected):
    (value,) = do(f"set obs 1\nset type double\ngenerate x = {expression}")["x"]
    assert value == (expected if isinstance(expected, str) else pytest.approx(expected))


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ('1 + "a"', "type mismatch"),
        ("regexs(1)", "one regexm"),
        ("abs(1, 2)", "2 arguments"),
        ("__import__(1)", "unknown"),
        ("runiform() + runiform()", "more than one"),
        ('regexm("1", "[[:digit:]]")', "named class"),
    ],
)
def test_refused(expression, cause):
    assert cause in str(refusal(f"set obs 1\ngenerate x = {expression}"))


def test_generate_stores_a_float():
    run = do(
        "set obs 1\ngen x = 1.1\ngen same = x == 1.1\ngen id = 16777217\ngen long n = 16777217"
    )
    assert run["x"] == [float(np.float32(1.1))]
    assert (run["same"], run["id"], run["n"]) == ([0], [2**24], [2**24 + 1])


def test_generate_cuts_to_its_type_and_replace_widens_it():
    run = do("set obs 1\ngen byte a = 101\ngen int b = -2.7\ngen byte c = 1\nreplace c = 1000.5")
    assert (run["a"], run["b"], run["c"]) == (["."], [-2], [1000.5])


def test_runiform_is_the_64_bit_mersenne_twister():
    # The C++ standard gives the 10,000th output of mt19937_64 from the seed 5489.
    run = do("set obs 10000\nset seed 5489\ngen double u = runiform()")
    assert run["u"][-1] == ((9981545732273789042 >> 12) + 0.5) / 2**52

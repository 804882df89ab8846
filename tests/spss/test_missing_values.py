"""SPSS's logic has three values. In Stata a missing value is a very large number."""

import pytest

from tests.spss.support import run
from tests.stata.support import do

DATA = {"x": [1.0, 5.0, None], "zero": [0.0, 0.0, 0.0]}


@pytest.mark.parametrize(
    ("spss", "in_spss", "stata", "in_stata"),
    [
        ("x > 3", [0, 1, "."], "x > 3", [0, 1, 1]),
        ("x ~= 1", [0, 1, "."], "x != 1", [0, 1, 1]),
        ("x = $SYSMIS", [".", ".", "."], "x == .", [0, 0, 1]),
        ("NOT (x > 3)", [1, 0, "."], "!(x > 3)", [1, 0, 0]),
        ("x < 3 OR zero = 0", [1, 1, 1], "x < 3 | zero == 0", [1, 1, 1]),
        ("x < 3 OR zero = 1", [1, 0, "."], "x < 3 | zero == 1", [1, 0, 0]),
        ("x > 3 AND zero = 1", [0, 0, 0], "x > 3 & zero == 1", [0, 0, 0]),
        ("zero * x", [0, 0, 0], "zero * x", [0, 0, "."]),
        ("x + 1", [2, 6, "."], "x + 1", [2, 6, "."]),
        ("MOD(-7, 3)", [-1, -1, -1], "mod(-7, 3)", [2, 2, 2]),
    ],
)
def test_expressions(spss, in_spss, stata, in_stata):
    assert run(f"COMPUTE y = {spss}.", DATA)["y"] == in_spss
    assert do(f"generate y = {stata}", DATA)["y"] == in_stata


def test_selection():
    assert run("SELECT IF x > 3.", DATA)["x"] == [5]
    assert do("keep if x > 3", DATA)["x"] == [5, "."]


def test_else():
    branches = "DO IF x < 3.\nCOMPUTE y = 1.\nELSE.\nCOMPUTE y = 2.\nEND IF."
    assert run(branches, DATA)["y"] == [1, 2, "."]
    assert do("generate y = cond(x < 3, 1, 2)", DATA)["y"] == [1, 2, 2]


def test_sorting():
    assert run("SORT CASES BY x.", DATA)["x"] == [".", 1, 5]
    assert do("sort x", DATA)["x"] == [1, 5, "."]


def test_a_blank_string_is_a_value_unless_it_is_declared_missing():
    data = {"s": ["a", "", "b"], "g": [1, 2, 2]}
    assert run("CROSSTABS s BY g.", data).counts == [3]
    assert run("MISSING VALUES s (' ').\nCROSSTABS s BY g.", data).counts == [2]
    assert do("tabulate s g", data).steps[0].results["python"].n == 2

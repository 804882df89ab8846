"""Seeded searches: for crashes, and for differences from a plain row-by-row evaluator."""

import contextlib
import math
import operator

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge import BridgeError
from bridge.stata.dispatch import COMMANDS
from bridge.stata.evaluate import FUNCTIONS
from tests.stata.support import do, plain

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
DATA = {
    "x": [2.0, None, -1.5, 2.0],
    "g": [1, 1, 2, 3],
    "s": ["a", "", "7", "é"],
    "y1": [0, 1, 0, 1],
}
STARTS = [command.name for command in COMMANDS if command.kind in ("data", "language")] + [
    "foreach", "forvalues", "if", "else", "bysort g:", "by", "capture", "program", "do", "version",
    "exit", "gen z =", "egen z =", "replace x =", "local a :", "label define", "reshape long",
    "reshape wide", "regress", "#delimit ;", "}", "end",
]  # fmt: skip
VALUES = ["x", "g", "s", "0", "1", "-1", ".5", "1e300", "-1e300", ".", ".a", '""', '"a"', '"DMY"']
PIECES = [
    *VALUES, *"()[]{},=:/*-+#@$`'\"\\%;", "z", "y", "_n", "_all", "if", "in", "of", "using", "1/2",
    "==", "`a'", "(1=2)", "(x)", "r(N)", "mean(x)", "cut(x)", "x[_n-1]", ", gen(z)", ", by(g)",
    ", replace", ", i(g) j(z)", "%9.2f", "str3", "byte", "word", "list", "///", "\n", "²", "1:1",
]  # fmt: skip


def ends_cleanly(script: str) -> None:
    with contextlib.suppress(BridgeError):
        do(script, DATA)


@seeded
@given(st.text())
def test_any_text_gives_a_result_or_a_bridge_error(text):
    ends_cleanly(text)


lines = st.builds(
    lambda start, pieces, gap: f"{start} {gap.join(pieces)}",
    st.sampled_from(STARTS),
    st.lists(st.sampled_from(PIECES), max_size=6),
    st.sampled_from([" ", ""]),
)


@settings(seeded, max_examples=350)
@given(st.sampled_from(["", "drop if 1\n", "clear\n"]), lines)
def test_any_command_gives_a_result_or_a_bridge_error(before, line):
    ends_cleanly(before + line)


@settings(seeded, max_examples=200)
@given(st.sampled_from(sorted(FUNCTIONS)), st.lists(st.sampled_from(VALUES), max_size=3))
def test_any_function_call_gives_a_result_or_a_bridge_error(name, arguments):
    ends_cleanly(f"generate z = {name}({', '.join(arguments)})")


# The reference holds missing values as Stata does: as numbers above all others.
MISSING = {".": 1e308, ".a": 1.1e308, ".z": 1.2e308}
DOT = MISSING["."]


def arithmetic(compute):
    def apply(*values):
        if max(values) >= DOT:
            return DOT
        try:
            result = float(compute(*values))
        except (ArithmeticError, ValueError):
            return DOT
        return result if abs(result) < 2.0**1023 else DOT

    return apply


def extreme(choose):
    return lambda *values: choose([value for value in values if value < DOT] or [DOT])


FORMS = {
    "({} + {})": arithmetic(operator.add),
    "({} - {})": arithmetic(operator.sub),
    "({} * {})": arithmetic(operator.mul),
    "({} / {})": arithmetic(operator.truediv),
    "(-{})": arithmetic(operator.neg),
    "sqrt({})": arithmetic(math.sqrt),
    "abs({})": arithmetic(abs),
    "mod({}, 3)": arithmetic(lambda a: a - 3 * math.floor(a / 3)),
    "floor({})": lambda a: a if a >= DOT else math.floor(a),
    "round({})": lambda a: a if a >= DOT else math.floor(a + 0.5),
    "({} < {})": operator.lt,
    "({} >= {})": operator.ge,
    "({} == {})": operator.eq,
    "({} != {})": operator.ne,
    "({} & {})": lambda a, b: a != 0 and b != 0,
    "({} | {})": lambda a, b: a != 0 or b != 0,
    "(!{})": lambda a: a == 0,
    "missing({})": lambda a: a >= DOT,
    "max({}, {}, .)": extreme(max),
    "min({}, {}, .)": extreme(min),
    "cond({}, {}, {})": lambda test, a, b: a if test != 0 else b,
    "inlist({}, {}, {})": lambda a, *others: a in others,
    "inrange({}, {}, {})": lambda a, low, high: a < DOT and (low >= DOT or low <= a) and a <= high,
}
CELLS = ["0", "1", "-2", "2.5", "-0.5", "7", *MISSING]


def number(cell: str) -> float:
    return MISSING.get(cell) or float(cell)


def trees(leaves: list[str]) -> st.SearchStrategy:
    def branch(inner):
        return st.sampled_from(list(FORMS)).flatmap(
            lambda form: st.tuples(st.just(form), *[inner] * form.count("{}"))
        )

    return st.recursive(st.sampled_from(leaves + CELLS), branch, max_leaves=8)


def written(tree) -> str:
    return f"({tree})" if isinstance(tree, str) else tree[0].format(*map(written, tree[1:]))


def reference(tree, row: dict[str, float]) -> float:
    if isinstance(tree, str):
        return row[tree] if tree in row else number(tree)
    return float(FORMS[tree[0]](*(reference(branch, row) for branch in tree[1:])))


def entered(rows: list[tuple[str, str]]) -> str:
    return "\n".join(["input double(a b)", *map(" ".join, rows), "end\n"])


def as_numbers(values: list) -> list[float]:
    return [MISSING.get(value, value) for value in values]


tables = st.lists(st.tuples(st.sampled_from(CELLS), st.sampled_from(CELLS)), min_size=1, max_size=8)


@seeded
@given(trees(["a", "b", "a", "b", "_n"]), tables)
def test_expressions_match_the_reference(tree, rows):
    run = do(f"{entered(rows)}generate double z = {written(tree)}")
    expected = [
        reference(tree, {"a": number(a), "b": number(b), "_n": n})
        for n, (a, b) in enumerate(rows, 1)
    ]
    assert as_numbers(run["z"]) == expected


neighbours = trees(["a", "b", "a[_n+1]", "a[1]", "a[_n-2]", *["a[_n-1]"] * 6])


@seeded
@given(neighbours, neighbours, tables)
def test_replace_matches_a_loop_over_rows(value, condition, rows):
    run = do(f"{entered(rows)}replace a = {written(value)} if {written(condition)}")
    a = [DOT, *(number(cell) for cell, _ in rows), DOT]
    for n, (_, b) in enumerate(rows, 1):
        row = {"a": a[n], "b": number(b), "a[_n-1]": a[n - 1], "a[_n+1]": a[n + 1], "a[1]": a[1]}
        row["a[_n-2]"] = a[max(n - 2, 0)]
        if reference(condition, row) != 0:
            a[n] = reference(value, row)
    assert as_numbers(run["a"]) == a[1:-1]


@pytest.mark.parametrize("size", [5, 200])
def test_a_running_total_rounds_to_float_at_every_row(size):
    data = {"g": np.arange(400) // size, "y": np.random.default_rng(1).normal(size=400)}
    run = do("gen x = y\nbysort g: replace x = x[_n-1] + y if _n > 1", data)
    expected: list[float] = []
    for row, y in enumerate(data["y"]):
        expected.append(float(np.float32(y + (expected[-1] if row % size else 0))))
    assert run["x"] == expected


def test_carrying_forward_over_long_gaps_matches_pandas():
    random = np.random.default_rng(2)
    y = pd.Series(np.where(random.random(3000) < 0.02, random.normal(size=3000), np.nan))
    group = np.arange(3000) // 500
    run = do("bysort g: replace y = y[_n-1] if missing(y)", {"g": group, "y": y})
    assert run["y"] == plain(y.groupby(group).ffill().to_numpy())

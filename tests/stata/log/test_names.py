"""Rows as Stata sets them, and the terms that they stand for."""

import pytest

from bridge.compare.printed import compare_printed
from bridge.compare.tolerances import PRINTED_MULTILEVEL
from bridge.compare.verdict import judge
from bridge.spec.printed import Figure, Printed, PrintedTerm
from bridge.spec.result import Estimate, Result
from bridge.stata.log.exhibits import Row
from bridge.stata.log.names import Namer
from bridge.stata.log.outline import outline

LABELS = {"arm": {0: "Usual care", 1: "New drug"}, "dose": {1: "2", 2: "4", 3: "8"}}


@pytest.mark.parametrize(
    "rows",
    [
        {"visits       ": None, "x ": "x", "-": None, "inflate      ": None, " x ": "inflate:x",
         "--": None, "/lnalpha ": "/lnalpha"},
        {"main         ": None, "arm ": None, "New drug  ": "main:1.arm", "-": None,
         "tvc          ": None, "x ": "tvc:x"},
        {"cut1         ": None, "_cons ": "/cut1"},
        {"dose ": None, "4  ": "2.dose", "8  ": "3.dose"},
        {"dose ": None, "2  ": "2.dose", "3  ": "3.dose"},
        {"arm#c.week ": None, "New drug  ": "1.arm#c.week", "": None, "c.week#": None,
         "c.week ": "c.week#c.week"},
        {"arm ": None, "Usual  ": None, "care  ": "0.arm"},
        {"treatment_gr": None, "2  ": "2.treatment_gr"},
        {"school>": None, "class        ": None, "var(_cons)": "var(_cons[school>class])",
         "cov(week,": None, "_cons)": "cov(_cons,week[school>class])"},
        {"school: Identity ": None, "sd(_cons) ": "sd(_cons[school])", "-": None,
         "class: Exchangeable ": None, "sd(a.._cons)(1) ": "sd(a b _cons[school>class])"},
        {"Residual: Independent, ": None, "    by arm ": None, "Usual care: var(e) ": "0:var(e)",
         "1: var(e) ": "1:var(e)"},
        {"Residual: AR(1) ": None, "rho ": "rho", "var(e) ": "var(e)"},
        {"arm@week ": None, "(New drug vs Usual care) 2  ": "r1vs0.arm@2.week"},
        {"arm#week ": None, "(New drug vs base) (2 vs 1)  ": "r1vs0.arm#ar2vs1.week"},
        {"arm#c.week ": None, "(1 vs 0)  ": "week:r1vs0.arm"},
        {"class|school ": "class|school"},
    ],
)  # fmt: skip
def test_rows_are_matched(rows):
    """A row that maps to None has no figures, and dashes are a rule."""
    wanted = [name for name in rows.values() if name]
    stubs = [
        Row(1, None if stub[:1] == "-" else stub.rjust(12), "1 2" if name else "")
        for stub, name in rows.items()
    ]
    namer = Namer([*wanted[::-1], "other"], LABELS, [], "visits")
    assert namer.names(list(outline(stubs))) == wanted


@pytest.mark.parametrize(
    ("status", "estimate", "error", "verdict"),
    [
        ("boundary", 1e-15, 1e-9, "agree"),
        ("boundary", 0.02, 0.5, "differ"),
        ("infinite", -19.0, 4000.0, "agree"),
        ("infinite", -1.9, 0.4, "differ"),
    ],
)
def test_a_term_with_no_ordinary_estimate(status, estimate, error, verdict):
    ours = Estimate("b", "variance", status, 0.0 if status == "boundary" else None)
    result = Result(terms=(Estimate("a", estimate=1.0, std_error=0.5), ours))
    figures = [Figure(value, 0) for value in (1.0, 0.5, estimate, error)]
    printed = Printed(
        "the log", terms=(PrintedTerm("a", *figures[:2]), PrintedTerm("b", *figures[2:]))
    )
    comparison = compare_printed(printed, result, PRINTED_MULTILEVEL, "Python")
    assert judge(comparison) == verdict
    assert verdict == "differ" or comparison.remarks


def test_a_sample_size_alone_is_no_agreement():
    comparison = compare_printed(Printed("the log", n=9), Result(n=9), PRINTED_MULTILEVEL, "R")
    assert judge(comparison) == "unchecked"

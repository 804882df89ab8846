"""T-TEST, CROSSTABS, FREQUENCIES and DESCRIPTIVES: Python against R."""

import pandas as pd
import pytest

import bridge
from cross_checks.support import simulated_trial

PROCEDURES = """
T-TEST GROUPS=arm(0 1) /VARIABLES=score age_days /CRITERIA=CI(.9).
T-TEST PAIRS=score WITH x.
T-TEST /TESTVAL=10 /VARIABLES=score.
CROSSTABS arm grade BY cured /STATISTICS=CHISQ PHI RISK /CELLS=ALL.
CROSSTABS word BY rare BY took /STATISTICS=CHISQ RISK.
FREQUENCIES grade count word /STATISTICS=ALL /PERCENTILES=0 2.5 50 100 /NTILES=3.
DESCRIPTIVES score x age_days /STATISTICS=ALL.
"""


def assert_agrees(syntax, data):
    outcome = bridge.check(syntax, data, dialect="spss")
    assert outcome.verdict == "agree", f"\n{outcome}"


@pytest.mark.parametrize("setting", ["", "WEIGHT BY copies.", "MISSING VALUES grade (3)."])
def test_a_trial(setting):
    data = simulated_trial()
    assert_agrees(setting + PROCEDURES, data.assign(word=data["arm"].map({0: "", 1: "drug"})))


def test_tiny_constant_and_empty_variables():
    data = pd.DataFrame({
        "g": [1, 1, 2, 2], "h": [1, 2, 2, 2], "x": [0.1, 0.7, 0.2, 1.3], "same": [0.1] * 4,
        "one": [None, None, 3, None], "none": [float("nan")] * 4, "even": [-0.3, -0.1, 0.1, 0.3],
    })  # fmt: skip
    assert_agrees(
        """
        FREQUENCIES ALL /STATISTICS=ALL /NTILES=4.
        CROSSTABS g BY h same /STATISTICS=CHISQ RISK PHI /CELLS=ALL.
        T-TEST GROUPS=g /VARIABLES=x.
        T-TEST GROUPS=h /VARIABLES=x.
        T-TEST PAIRS=x WITH same.
        """,
        data,
    )

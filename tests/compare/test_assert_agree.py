import pandas as pd
import pytest

import bridge
import bridge.testing
from bridge.native import engine
from bridge.spec.survival import Cox

DATA = pd.DataFrame({"t": [1, 1, 2, 2, 3, 4, 4, 5], "x": [1, 0, 1, 1, 0, 0, 1, 0]})
SCRIPT = "stset t\nstcox x, efron"


def test_agreement_returns_the_outcome():
    assert bridge.testing.assert_agree(SCRIPT, DATA).verdict == "agree"


def test_a_difference_is_shown_and_explained(monkeypatch):
    """The first native fit is made with the wrong ties, and R's with the right ones."""
    from dataclasses import replace

    fit = engine.OF_DATA[Cox]
    swap = {"efron": "breslow", "breslow": "efron", "exact": "exact"}
    monkeypatch.setitem(
        engine.OF_DATA, Cox, lambda spec, frame: fit(replace(spec, ties=swap[spec.ties]), frame)
    )
    with pytest.raises(AssertionError) as error:
        bridge.testing.assert_agree(f"summarize x\n{SCRIPT}", DATA)
    lines = str(error.value).splitlines()
    assert lines[:3] == [
        "differ: 1 of 2 steps did not agree.", "", "differ  <script>, line 3: stcox x, efron",
    ]  # fmt: skip
    assert lines[3].split() == ["Python", "R", "SE,", "Python", "SE,", "R"]
    name, python, r, *_ = lines[4].split()
    assert name == "x" and float(python) != float(r)
    assert "! The " in str(error.value) and "Explanation: A refit shows" in str(error.value)


def test_unchecked_fails_too():
    with pytest.raises(AssertionError, match="unchecked: no analysis was run"):
        bridge.testing.assert_agree("generate y = x", DATA)

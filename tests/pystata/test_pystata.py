"""A pystata script runs after a change of import."""

import numpy as np
import pandas as pd
import pytest

from bridge import BridgeError
from bridge.pystata import config, stata
from tests.stata.support import trial

DATA = trial()


@pytest.fixture(autouse=True)
def loaded():
    config.init("se")
    stata.run("clear all")
    stata.pdataframe_to_data(DATA)


def test_estimates_match_least_squares(capsys):
    stata.run("regress score i.arm base")
    x = np.column_stack([DATA.arm, DATA.base, np.ones(len(DATA))])
    b, (rss,), *_ = np.linalg.lstsq(x, DATA.score)
    results = stata.get_ereturn()
    assert (results["e(N)"], results["e(cmd)"]) == (len(DATA), "regress")
    assert results["e(b)"] == pytest.approx(np.array([[0, *b]]))
    assert results["e(V)"][1:, 1:] == pytest.approx(rss / (len(x) - 3) * np.linalg.inv(x.T @ x))
    assert stata.get_return()["r(table)"].shape == (9, 4)
    assert "_cons" in capsys.readouterr().out


def test_macros_last_between_calls_and_quietly_prints_nothing(capsys):
    stata.run("local v score\r\n")
    stata.run("summarize `v'", quietly=True)
    assert stata.get_return()["r(mean)"] == pytest.approx(DATA.score.mean())
    assert capsys.readouterr().out == ""


def test_data_come_back():
    pd.testing.assert_frame_equal(stata.pdataframe_from_data(), DATA, check_dtype=False)
    stata.run('replace score = .a in 1\nlabel define a 1 "drug"\nlabel values arm a')
    part = stata.pdataframe_from_data("arm score", range(2), valuelabel=True, missingval=-9)
    assert part.to_dict("list") == {"arm": [0, "drug"], "score": [-9, DATA.score[1]]}
    assert len(stata.pdataframe_from_data(selectvar="arm")) == DATA.arm.sum()
    assert len(stata.pdataframe_from_data(selectvar=-1)) == len(DATA) - 1
    with pytest.raises(BridgeError, match="60 rows"):
        stata.pdataframe_from_data(obs=60)


def test_only_unsaved_data_need_force():
    with pytest.raises(SystemError, match="force=True"):
        stata.pdataframe_to_data(DATA)
    stata.pdataframe_to_data(DATA, force=True)
    stata.run("save kept")
    stata.pdataframe_to_data(DATA)


def test_an_error_is_a_system_error_and_the_session_goes_on():
    with pytest.raises(SystemError, match="nothing not found"):
        stata.run("summarize nothing")
    stata.run("count")
    assert stata.get_return() == {"r(N)": len(DATA)}


def test_a_model_that_we_lack_leaves_no_older_estimates():
    stata.run("regress score arm")
    with pytest.raises(SystemError, match="not supported"):
        stata.run("qreg score arm")
    with pytest.raises(BridgeError, match="unknown"):
        stata.get_ereturn()

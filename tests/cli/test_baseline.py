"""`check --baseline`."""

import json
from pathlib import Path

import pytest

from bridge.compare.baseline import Baseline
from bridge.job import Job
from cross_checks.support import simulated_trial

SCRIPT = "logit cured i.arm x, or\nmargins r.arm\ntabulate arm cured, chi2"


@pytest.fixture
def baseline(tmp_path):
    document = Job(SCRIPT, simulated_trial()).execute()[0].to_dict()
    (path := tmp_path / "earlier.json").write_text(json.dumps(document))
    return path


def check(script, baseline, data=None):
    outcome, _ = Job(
        script, simulated_trial() if data is None else data, "check", baseline=baseline
    ).execute()
    return [step["verdict"] for step in outcome.to_dict()["steps"]], " ".join(str(outcome).split())


def test_moved_lines_and_new_steps_are_no_change(baseline):
    verdicts, text = check(f"summarize x\n{SCRIPT}", baseline)
    assert verdicts == ["agree"] * 4
    assert text.count("Python against the baseline") == 3


def test_a_moved_figure_differs_and_the_changed_input_is_named(baseline):
    data = simulated_trial().copy()
    data.loc[data.dropna().index[0], "x"] += 0.1
    verdicts, text = check(SCRIPT, baseline, data)
    assert verdicts == ["differ", "differ", "agree"]
    assert "Since earlier.json: <DataFrame> has changed." in text


def test_a_vanished_step_differs_and_a_changed_version_is_named(baseline):
    document = json.loads(baseline.read_text())
    document["provenance"]["versions"]["numpy"] = "1.0"
    baseline.write_text(json.dumps(document))
    verdicts, text = check(SCRIPT.replace("margins r.arm", ""), baseline)
    assert verdicts == ["agree", "agree", "differ"]
    assert "numpy went from 1.0 to" in text


def test_a_baseline_that_cannot_be_wholly_compared_is_unchecked(baseline):
    document = json.loads(baseline.read_text())
    document["steps"][1]["results"]["python"]["covariance"] = None
    baseline.write_text(json.dumps(document))
    verdicts, text = check(SCRIPT, baseline)
    assert verdicts == ["agree", "unchecked", "agree"]
    assert "no whole covariance matrix" in text


@pytest.mark.parametrize(
    ("content", "message"),
    [("{", "not JSON"), ("[]", "not a result document"), ('{"format": 99}', "a later trialbridge")],
)
def test_a_bad_baseline_is_an_error(baseline, content, message):
    baseline.write_text(content)
    outcome, error = Job(SCRIPT, simulated_trial(), "check", baseline=baseline).execute()
    assert outcome.verdict == "error"
    assert message in str(error)


def test_the_flag_sets_the_exit_code_and_the_baseline_is_never_replaced(trialbridge, baseline):
    arguments = ("check", "analysis.do", "--data", "trial.csv", "--baseline", "earlier.json")
    before = baseline.read_bytes()
    assert trialbridge(*arguments, script=f"drop in 1/9\n{SCRIPT}").returncode == 1
    assert trialbridge(*arguments, "--json", "earlier.json").returncode == 2
    assert baseline.read_bytes() == before


def test_a_document_in_format_1_still_opens_whole():
    """The file is a released format's sample, from simulated data. It is never regenerated."""
    path = Path(__file__).with_name("format_1.json")
    commands = [step["command"] for step in json.loads(path.read_text())["steps"]]
    assert [place.command for place in Baseline(path).vanished()] == commands

"""The Python interface. What is asserted here is released, and must keep working."""

import inspect
import json
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import bridge
from cross_checks.support import fit, simulated_trial


def test_the_calls_take_their_documented_arguments():
    def arguments(call):
        return [
            (p.name, p.default, p.kind is p.KEYWORD_ONLY)
            for p in inspect.signature(call).parameters.values()
        ][1:]

    shared = [("data", None, False), ("dialect", None, True)]
    assert arguments(bridge.run) == [*shared, ("engine", "python", True), ("repair", False, True)]
    assert arguments(bridge.check) == [*shared, ("repair", False, True)]


def test_a_path_is_a_file_whose_folder_holds_its_data(tmp_path):
    simulated_trial().to_stata(tmp_path / "trial.dta", write_index=False)
    (tmp_path / "main.do").write_text("use trial\nreg score ///\n  i.arm /* adjusted */ x")
    (step,) = bridge.run(tmp_path / "main.do").to_dict()["steps"]
    assert (step["file"], step["line"], step["command"]) == ("main.do", 2, "reg score i.arm x")


def test_a_dataframe_keeps_its_names_and_precision_and_is_not_changed():
    frame = pd.DataFrame({"Weight": [1 + 2**-40, 1 + 3 * 2**-40]})
    before = frame.copy()
    table = fit("summarize Weight\nreplace Weight = 0", frame)["tables"]["summary"]
    assert table["values"][0][table["columns"].index("mean")] == 1 + 2**-39
    pd.testing.assert_frame_equal(frame, before)


def test_an_outcome_prints_and_keeps_labels_as_text():
    script = 'label define arm 1 "</pre><script>\x1b[2J"\nlabel values arm arm\nregress score i.arm'
    outcome = bridge.check(script, simulated_trial())
    assert (outcome.verdict, outcome.exit_code) == ("agree", 0)
    assert "1.arm (</pre><script>?[2J)" in str(outcome)
    assert "<script>" not in outcome._repr_html_()
    assert json.loads(json.dumps(outcome.to_dict(), allow_nan=False)) == outcome.to_dict()


def test_repair_says_that_it_does_nothing_to_spss_syntax():
    outcome = bridge.run("DESCRIPTIVES score.", simulated_trial(), dialect="spss", repair=True)
    assert "no repairs for SPSS syntax" in str(outcome)


def test_omitted_terms_are_null():
    term = fit("generate copy = x\nlogit cured x copy", simulated_trial())["terms"]["copy"]
    assert (term["status"], term["estimate"], term["std_error"]) == ("omitted", None, None)


def test_checks_from_two_threads_do_not_meet():
    scripts = ["regress score x", "poisson count z"] * 2
    with ThreadPoolExecutor(2) as pool:
        outcomes = list(pool.map(lambda script: bridge.check(script, simulated_trial()), scripts))
    assert [outcome.verdict for outcome in outcomes] == ["agree"] * 4


@pytest.mark.parametrize(
    "call",
    [
        lambda: bridge.run("regress y x", engine="stata"),
        lambda: bridge.run("regress y x", dialect="sas"),
        lambda: bridge.run("regress y x", data=[1, 2]),
        lambda: bridge.check("analysis.do"),
        lambda: bridge.check(None),
    ],
)
def test_bad_arguments_raise_a_bridge_error(call):
    with pytest.raises(bridge.BridgeError):
        call()

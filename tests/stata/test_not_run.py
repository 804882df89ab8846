"""Commands that are skipped, left unchecked or refused, and whatever depends on them."""

import pytest

import bridge
from tests.stata.support import do, refusal, trial

DATA = trial()
LACKING = "qreg score arm\n"


def test_drawing_and_formatting_are_skipped_and_listed():
    script = (
        "log using x, replace\ndescribe\ntwoway (scatter score base)\nputdocx begin\nset more off"
    )
    document = bridge.run(script + "\nregress score arm", DATA).to_dict()
    assert [entry["line"] for entry in document["skipped"]] == [1, 2, 3, 4, 5]
    assert len(document["steps"]) == 1


@pytest.mark.parametrize(
    ("script", "unchecked"),
    [
        ("lincom arm\nmargins", [2, 3]),
        ("predict p\nregress score p", [2, 3]),
        ("gen b = _b[arm]\ngen c = b + 1\nregress score c", [2, 3, 4]),
        ("replace ba = base - _b[arm]\nregress score base", [2, 3]),
        ("local b = _b[arm]\ngen x = `b'\nsummarize x", [2, 3, 4]),
        ("local i 1\nlocal pv`i' = _b[arm]\ndi `pv1'\nregress score arm", [3, 4]),
        ("scalar s = e(N)\ndisplay s", [2, 3]),
        ("keep if e(sample)\nregress score arm\ndi c(N)", [2, 3, 4]),
        ("count if e(sample)\ndi r(N)\nregress score arm", [2, 3]),
        ("predict p\ncollapse m=p\nsummarize m", [2, 3, 4]),
        ("predict p\nbysort p: gen n = 1\ngen row = _n\nsummarize row", [2, 3, 4, 5]),
        ("preserve\nkeep if e(sample)\nrestore\nregress score arm", [3]),
        ("if _b[arm] > 0 {\ndrop in 1\n}\nregress score arm", [2, 5]),
        ("estimates store q\nregress score arm\nestimates restore q\nlincom arm", [5]),
        ("regress score arm\nlincom arm", []),
    ],
)
def test_what_depends_on_a_model_that_we_lack_is_unchecked(script, unchecked):
    assert do(LACKING + script, DATA).unchecked == [1, *unchecked]


def test_an_earlier_fit_never_stands_in_for_one_that_was_not_run():
    assert do(f"regress score arm\n{LACKING}lincom arm", DATA).unchecked == [2, 3]


def test_bysort_sorts_even_when_its_command_cannot_be_run():
    run = do(LACKING + "bysort arm: gen x = `e(N)'", DATA)
    assert run["arm"] == sorted(DATA.arm)


@pytest.mark.parametrize(
    "command", ["describe", "label list", "codebook", "ranksum score, by(arm)"]
)
def test_older_results_do_not_pass_for_those_of_a_command_not_run(command):
    assert 3 in do(f"summarize score\n{command}\ngen x = r(max)", DATA).unchecked


def test_collect_runs_the_command_after_its_colon():
    (step,) = do("collect _r_b: regress score arm", DATA).steps
    assert step.results["python"].n == len(DATA)


def test_matrix_algebra_leaves_its_result_unknown():
    run = do("matrix a = (1, 2 \\ 3, 4)\ngen x = a[1,1]\nregress score arm", DATA)
    assert (run.skipped, run.unchecked) == ([1], [2])


@pytest.mark.parametrize(
    "command",
    ["winsor2 score, replace", "mi set wide", "lowess score base, gen(s)", "describe, replace"],
)
def test_a_command_that_might_change_the_data_stops_the_run(command):
    error = refusal(f"summarize score\n{command}\nregress score arm", DATA)
    assert error.line == 2
    assert "might change the data" in error.cause


def test_the_verdict_is_unchecked():
    outcome = bridge.check(LACKING, DATA)
    assert (outcome.verdict, outcome.exit_code) == ("unchecked", 3)

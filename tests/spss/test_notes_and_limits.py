"""Options that get a note or a refusal, the order of strings, and groups that cannot be fitted."""

import numpy as np
import pandas as pd
import pytest

from tests.spss.support import refusal, run

MIXED = "MIXED y BY visit /FIXED=visit /REPEATED=visit | SUBJECT(id)"
COX = "COXREG time /STATUS=event(1) /METHOD=ENTER arm"
POISSON = "GENLIN count WITH x /MODEL x DISTRIBUTION=POISSON"


@pytest.fixture
def data():
    random, n = np.random.default_rng(1), 160
    return pd.DataFrame({
        "id": np.repeat(np.arange(40), 4), "visit": np.tile([1, 2, 3, 4], 40),
        "arm": np.repeat([0, 1], 80), "x": random.normal(size=n),
        "y": random.normal(size=n) + np.repeat(random.normal(size=40), 4),
        "time": random.exponential(size=n), "event": random.integers(0, 2, n),
        "count": random.negative_binomial(2, 0.3, n),
    })  # fmt: skip


def notes(done):
    return " ".join(note for step in done.steps for note in step.notes)


def test_strings_are_ordered_without_regard_to_case(data):
    data["answer"] = np.where(data.event == 1, "Yes", "no")
    done = run("LOGISTIC REGRESSION answer WITH x.\nLOGISTIC REGRESSION event WITH x.", data)
    words, numbers = ([term.estimate for term in result.terms] for result in done.results)
    assert words == pytest.approx(numbers)
    assert "'no', 'Yes'" in done.notes


def test_sorting_and_so_splitting_disregard_case():
    done = run(
        "SORT CASES BY g.\nSPLIT FILE BY g.\nDESCRIPTIVES x.",
        {"g": ["G-CSF", "control", "Control", "control"], "x": [1, 2, 3, 4]},
    )
    assert done.session.data.columns["x"].values.tolist() == [3, 2, 4, 1]
    assert done.counts == [1, 2, 1]


def test_ar1_is_refused_across_a_visit_without_cases(data):
    text = f"{MIXED} COVTYPE(AR1)."
    assert "gap" in refusal(text, data.assign(y=data.y.where(data.visit != 2))).cause
    assert run(text, data.assign(y=data.y.where(data.visit != 4))).counts == [120]


def test_an_estimated_dispersion_takes_a_degree_of_freedom(data):
    model = "GENLIN count WITH x /MODEL x DISTRIBUTION=NEGBIN"
    done = run(f"{model}(MLE).\n{model}(1).", data)
    assert [result.statistics["df_resid"] for result in done.results] == [157, 158]


def test_deviation_coding_has_no_reference(data):
    done = run(f"{COX} /CATEGORICAL=arm.", data)
    assert "omitted category 1" in dict(done.steps[0].display.facts)["Coding of arm"]
    assert "average of all the categories" in notes(done)


@pytest.mark.parametrize(
    "command",
    [
        "COXREG time /STATUS=event(1) /METHOD=ENTER x",
        "LOGISTIC REGRESSION event WITH x",
        "PLUM event WITH x",
        "GENLIN event WITH x /MODEL x DISTRIBUTION=BINOMIAL",
    ],
)
def test_a_group_that_cannot_be_fitted_does_not_stop_the_others(data, command):
    data.loc[data.arm == 0, "event"] = 0
    first, second = run(f"SPLIT FILE BY arm.\n{command}.", data).steps
    assert first.shortfall == "unchecked" and "arm = 0" in first.notes[0]
    assert second.results["python"].n == 80


@pytest.mark.parametrize(
    ("command", "word"),
    [
        ("PLUM visit WITH x /CRITERIA=MXITER(0)", "MXITER"),
        (f"{COX} /CRITERIA=ITERATE(1)", "ITERATE"),
        ("LOGISTIC REGRESSION event WITH x /CRITERIA=ITERATE(9)", "ITERATE"),
        (f"{POISSON} /CRITERIA MAXITERATIONS=2", "MAXITERATIONS"),
        (f"{POISSON} /REPEATED SUBJECT=id MAXITERATIONS=2", "MAXITERATIONS"),
    ],
)
def test_low_iteration_limits_are_refused(data, command, word):
    assert word in refusal(f"{command}.", data).cause


@pytest.mark.parametrize(
    ("command", "words"),
    [
        *((f"FREQUENCIES visit /FORMAT={key}", key) for key in ("DVALUE", "AFREQ", "DFREQ")),
        ("CROSSTABS arm BY event /FORMAT=DVALUE TABLES", "DVALUE"),
        ("CROSSTABS arm BY event /SHOWDIM=2", "SHOWDIM"),
        ("CROSSTABS arm BY event /HIDESMALLCOUNTS COUNT=5", "not hidden"),
        ("DESCRIPTIVES x /SAVE", "/SAVE"),
        ("REGRESSION /STATISTICS COEFF BCOV /DEPENDENT y /METHOD=ENTER x", "BCOV"),
        ("PLUM visit WITH x /PRINT=COVB", "COVB"),
        (f"{COX} /PATTERN arm(1)", "/PATTERN"),
        (f"{POISSON} /CRITERIA LIKELIHOOD=KERNEL", "full log likelihood"),
        ("GLM x y BY arm /WSFACTOR=t 2 /PRINT=TEST(SSCP) RSSCP TEST(MMATRIX)", "/PRINT=TEST"),
        (f"{MIXED} /PRINT=COVB", "COVB"),
        (f"{MIXED} COVTYPE(CS)", "CS diagonal offset"),
    ],
)
def test_options_that_change_no_estimate_get_a_note(data, command, words):
    assert words in notes(run(f"{command}.", data))


def test_adjusted_comparisons_with_a_reference_leave_the_means(data):
    done = run(f"{MIXED} /EMMEANS=TABLES(visit) COMPARE REFCAT(FIRST) ADJ(BONFERRONI).", data)
    titles = " ".join(done.results[0].tables)
    assert "Marginal Means" in titles and "Pairwise" not in titles
    assert "Not computed: the comparisons of visit" in notes(done)

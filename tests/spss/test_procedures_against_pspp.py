"""The procedures that GNU PSPP has, run live.

PSPP 1.6 garbles risk estimates, can give a Fisher p above 1, and interpolates percentiles in its
own way. R is the reference for those.
"""

import numpy as np
import pyreadstat
import pytest

from cross_checks.support import in_r, simulated_trial
from tests.spss.support import cell, pspp, run

START = "GET FILE='trial.sav'.\nMISSING VALUES grade (3).\n"
SETTINGS = [
    "",
    "WEIGHT BY copies.\n",
    "FILTER BY cured.\n",
    "TEMPORARY.\nSELECT IF x > 0.\n",
    "SORT CASES BY took.\nSPLIT FILE SEPARATE BY took.\n",
]


@pytest.fixture
def both(tmp_path):
    pyreadstat.write_sav(simulated_trial(), str(tmp_path / "trial.sav"))
    return lambda text: (run(START + text, folder=tmp_path).results, pspp(START + text, tmp_path))


def assert_printed(values, row):
    """They are the figures in a row of PSPP's, to the digits that it printed."""
    printed = [text.rstrip("%") for text in row if text.strip("-.%0123456789") == "" and text]
    for value, text in zip(values, printed, strict=True):
        half_unit = 0.51 * 10.0 ** -len(text.partition(".")[2])
        assert value == pytest.approx(float(text), abs=half_unit, rel=1e-9), row


@pytest.mark.parametrize("setting", SETTINGS)
def test_independent_samples(both, setting):
    ours, theirs = both(f"{setting}T-TEST GROUPS=arm(1 0) /VARIABLES=score /CRITERIA=CI(.9).")
    for result, table in zip(ours, theirs["Independent Samples Test"], strict=True):
        pooled, unequal = result.tables["t-test for Equality of Means"].values
        assert_printed([*result.statistics.values(), *pooled], table[-2])
        assert_printed(unequal, table[-1])


def test_a_cut_point_is_the_same_as_recoding(both):
    (cut, _), theirs = both(
        "COMPUTE high = grade >= 2.\nT-TEST GROUPS=grade(2) /VARIABLES=score.\n"
        "T-TEST GROUPS=high(1 0) /VARIABLES=score."
    )
    pooled = cut.tables["t-test for Equality of Means"].values[0]
    # PSPP's own Levene test for a cut point is not the one that it gives after recoding.
    assert_printed([*cut.statistics.values(), *pooled], theirs["Independent Samples Test"][1][-2])


@pytest.mark.parametrize("setting", SETTINGS[:2])
def test_paired_and_one_sample(both, setting):
    (paired, single), theirs = both(
        f"{setting}T-TEST PAIRS=score WITH grade (PAIRED).\nT-TEST /TESTVAL=10 /VARIABLES=score."
    )
    t, sd = paired.term("diff"), cell(paired, "groups", "diff", "sd")
    assert_printed(
        [t.estimate, sd, t.std_error, t.conf_low, t.conf_high, t.statistic, t.df, t.p_value],
        theirs["Paired Samples Test"][0][-1],
    )
    assert_printed(
        [paired.n, *paired.statistics.values()], theirs["Paired Samples Correlations"][0][-1]
    )
    t = single.term("diff")
    assert_printed(
        [t.statistic, t.df, t.p_value, t.estimate, t.conf_low, t.conf_high],
        theirs["One-Sample Test"][0][-1],
    )


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("table", ["arm BY rare", "trials BY grade"])
def test_crosstabs(both, setting, table):
    ours, theirs = both(f"{setting}CROSSTABS {table} /STATISTICS=CHISQ.")
    for result, printed in zip(ours, theirs["Chi-Square Tests"], strict=True):
        rows, tests = {row[0]: row for row in printed}, result.tables["Chi-Square Tests"]
        assert set(tests.rows) == set(rows) - {"", "N of Valid Cases", "Fisher's Exact Test"}
        for name, values in zip(tests.rows, tests.values, strict=True):
            assert_printed(values, rows[name])
        assert_printed([result.n], rows["N of Valid Cases"])


@pytest.mark.parametrize("setting", SETTINGS[:4])
@pytest.mark.parametrize("missing", ["VARIABLE", "LISTWISE", "VARIABLE INCLUDE"])
def test_descriptives(both, setting, missing):
    (ours,), theirs = both(f"{setting}DESCRIPTIVES score grade /STATISTICS=ALL /MISSING={missing}.")
    order = [
        "n", "mean", "S.E. Mean", "sd", "variance", "kurtosis", "S.E. Kurtosis", "skewness",
        "S.E. Skewness", "range", "min", "max", "sum",
    ]  # fmt: skip
    for row in theirs["Descriptive Statistics"][0][1:3]:
        assert_printed([cell(ours, "statistics", row[0], name) for name in order], row)


@pytest.mark.parametrize("setting", SETTINGS[:2])
def test_frequencies(both, setting):
    (ours,), theirs = both(f"{setting}FREQUENCIES grade.")
    for values, row in zip(
        ours.tables["frequencies grade"].values[:3], theirs["grade"][0][1:4], strict=True
    ):
        assert_printed(values, row[2:])


@pytest.mark.parametrize("setting", [SETTINGS[0], SETTINGS[2]])
def test_regression(both, setting):
    (ours,), theirs = both(f"{setting}REGRESSION /DEPENDENT score /METHOD=ENTER x grade arm.")
    for name, estimate, error, _, t, p in theirs["Coefficients (score)"][0][2:]:
        term = ours.term(name)
        assert_printed(
            [term.estimate, term.std_error, term.statistic, term.p_value], [estimate, error, t, p]
        )


@pytest.mark.parametrize("setting", SETTINGS[:2])
def test_logistic_regression(both, setting):
    (ours,), theirs = both(
        f"{setting}LOGISTIC REGRESSION cured WITH x arm /CRITERIA=BCON(1e-12) LCON(0)."
    )
    for _, name, estimate, error, *_ in theirs["Variables in the Equation"][0][1:]:
        term = ours.term(name)
        assert [term.estimate, term.std_error] == pytest.approx([float(estimate), float(error)])
    assert -2 * ours.loglik == pytest.approx(float(theirs["Model Summary"][0][1][1]))


def test_type_three_sums_of_squares(both):
    (ours,), theirs = both("SELECT IF NMISS(score, group) = 0.\nGLM score BY arm group.")
    title = "Tests of Between-Subjects Effects"
    rows = {row[0].replace("\N{MULTIPLICATION SIGN}", "*"): row for row in theirs[title][0]}
    for name in ("arm", "group", "arm * group"):
        figures = [cell(ours, title, name, column) for column in ("ss", "df", "ms", "F", "p")]
        assert_printed(figures, rows[name])


def test_fisher_risk_and_percentiles_against_r():
    data = {"a": [1, 1, 2, 2], "b": [0, 1, 0, 1], "n": [7, 2, 3, 9], "x": [1.0, 4, 6, 11]}
    table, spread = run(
        "WEIGHT BY n.\nCROSSTABS a BY b /STAT=CHISQ RISK.\nFREQ x /PERCENTILES=2 34 58 99.", data
    ).results
    fisher, quantiles = in_r(
        "list(fisher.test(matrix(c(7, 2, 3, 9), 2))$p.value, quantile(rep(c(1, 4, 6, 11),"
        " c(7, 2, 3, 9)), c(.02, .34, .58, .99), type = 6, names = FALSE))"
    )
    assert table.statistics["exact_p"] == pytest.approx(fisher)
    assert spread.tables["statistics"].values[0, 2:] == pytest.approx(quantiles)
    risk = table.tables["Risk Estimate"].values
    assert risk[:, 0] == pytest.approx([7 * 9 / (2 * 3), (7 / 9) / (3 / 12), (2 / 9) / (9 / 12)])
    assert risk[0, 2] == pytest.approx(
        10.5 * np.exp(1.959964 * (1 / 7 + 1 / 2 + 1 / 3 + 1 / 9) ** 0.5)
    )

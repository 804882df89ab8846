"""Python against R over single-level, survival and simple analyses, on a simulated trial."""

import itertools

import pytest

from cross_checks.support import assert_agrees, simulated_trial

PREDICTORS = "i.arm##i.group x age_days"
# Each command, its options, and the weights that it takes.
MODELS = [
    ("regress score", "", "fap"),
    ("glm score", "", "fap"),
    ("glm cost", "link(log) irls", "fap"),
    ("glm cost", "family(gamma)", "fa"),
    ("glm cost", "family(gamma) link(log) eform", "fp"),
    ("glm successes", "family(binomial trials) link(cloglog)", "fap"),
    ("glm cured", "family(binomial) link(probit) irls", "f"),
    ("glm cured", "family(poisson) eform", "fap"),
    ("glm count", "family(nbinomial 0.5) exposure(years)", "fa"),
    ("binreg rare", "rr", "fp"),
    ("binreg rare", "rd", "f"),
    ("binreg rare", "hr ml", ""),
    ("logit cured", "offset(log_years)", "fp"),
    ("logistic cured", "", ""),
    ("probit cured", "noconstant", "fp"),
    ("poisson count", "exposure(years) irr", "fp"),
    ("ologit grade", "or", "fp"),
    ("oprobit grade", "offset(log_years)", "fp"),
    ("nbreg count", "exposure(years)", "fp"),
    ("zip visits", "inflate(x i.arm)", "fp"),
    ("zinb visits", "inflate(x) probit exposure(years)", "fp"),
]
WEIGHTS = {"f": "[fw=copies]", "a": "[aw=w]", "p": "[pw=1/w]", " ": ""}
VARIANCES = ("", "vce(robust)", "vce(cluster site)")


@pytest.mark.parametrize(("command", "options", "weights"), MODELS)
def test_regression_under_every_weight_and_variance(command, options, weights):
    script = "\n".join(
        f"{command} {PREDICTORS} {WEIGHTS[weight]}, {options} {variance}"
        for weight, variance in itertools.product(" " + weights, VARIANCES)
    )
    assert len(assert_agrees(script, simulated_trial())) == 3 * (1 + len(weights))


@pytest.mark.parametrize("small", ["", "small"])
def test_two_stage_least_squares(small):
    script = "\n".join(
        f"ivregress 2sls score x i.group (i.took = i.arm z) {weight}, {small} {variance}"
        for weight, variance in itertools.product(WEIGHTS.values(), VARIANCES)
    )
    assert_agrees(script, simulated_trial())


@pytest.mark.parametrize(
    "script",
    [
        (
            "glm count i.arm x, family(poisson) scale(x2)\nglm count x, family(poisson) scale(dev)"
            " irls"
        ),
        "generate twice = 2 * z\nregress score z twice i.arm\nlogit cured z twice i.arm",
        "drop if arm == 1 & group == 2\nregress score arm##group\nologit grade arm##group",
        "replace cured = 0 if group == 3\nlogit cured i.group x\nprobit cured ib3.group x",
        "replace count = 0 if group == 3\npoisson count i.group x, vce(robust)",
        "replace count = 0 if group == 1\nglm count i.group x, family(poisson)",
        "replace count = 2 + arm\nreplace count = 3 in 1/50\nnbreg count i.arm x",
        (
            "regress score arm#group\nregress score group arm#c.x\nregress score c.x##c.x"
            " ib(last).group"
        ),
        "mixed score i.visit 1.arm#i(2/4).visit || id:\nmargins visit",
        "regress score\nlogit cured\nologit grade\npoisson count, exposure(years)",
    ],
)
def test_awkward_designs(script):
    assert_agrees(script, simulated_trial())


STSETS = [
    "stset time, failure(status == 1)",
    "stset time, failure(status == 1 2) enter(time entry) exit(time 30) scale(7)",
    "generate stop = week + 1\nstset stop, failure(status == 2) id(id) origin(time -1)",
]


@pytest.mark.parametrize("stset", STSETS)
def test_survival_analyses(stset):
    script = f"""{stset}
        stcox i.arm x age_days
        estat phtest, detail
        estat phtest, km
        stcox i.arm x, efron strata(group region)
        estat phtest, rank detail
        stcox i.arm x, efron vce(robust) offset(log_years)
        stcox i.arm x, strata(group) vce(cluster site)
        stcox i.arm x, exactp strata(region)
        stcox i.arm x, tvc(x i.arm) vce(robust)
        stcox i.arm, tvc(x) texp(ln(_t)) efron
        sts list, by(arm group)
        sts list, at(1 2 4 100) failure level(90)
        sts test group
        sts test arm, strata(group) wilcoxon
        sts test arm group, tware
        stci, by(arm)
        stci, p(25)
        stci, by(group) rmean"""
    assert_agrees(script, simulated_trial())


def test_weighted_survival_and_competing_risks():
    script = """
        stset time [pw=w], failure(status == 1)
        stcox i.arm x
        stset time [fw=copies], failure(status == 1)
        stcox i.arm x
        stcox i.arm x, vce(robust)
        sts list, by(arm)
        sts test arm
        stset time, failure(status == 1)
        stcrreg i.arm x age_days, compete(status == 2)
        stcrreg i.arm x, compete(status == 2) vce(cluster site) noshr
        stcompet risk = ci low = lo high = hi, compet1(2) by(arm)"""
    steps = assert_agrees(script, simulated_trial())
    assert steps[-1]["results"]["python"]["tables"]["difference"]["values"]


def test_simple_analyses():
    script = """
        summarize score age_days count, detail
        summarize score [aw=w], detail
        bysort arm: summarize score [fw=copies], detail
        tabulate group, missing
        tabulate arm cured, chi2 exact row column cell expected lrchi2
        tabulate group grade if visit == 1, exact
        tabulate arm group [fw=copies], chi2 missing
        ttest score == 10
        ttest score, by(arm)
        ttest score, by(arm) unequal level(90)
        ttest score, by(arm) welch
        ttest x == z
        ttest x == z, unpaired
        ci means score x [fw=copies], level(80)
        ci proportions cured
        ci proportions cured, wilson
        ci variances score, sd
        cii proportions 90 0
        cii proportions 90 12, agresti
        cii means 30 5.5 2
        cii variances 30 4
        correlate score x age_days
        correlate score x [aw=w], covariance
        power twomeans 0 0.3, power(0.9)
        power twomeans 5, diff(2) sd1(3) sd2(5) nratio(2) onesided
        power twomeans 0 0.5, n(100) knownsds"""
    assert_agrees(script, simulated_trial())

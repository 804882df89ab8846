"""What COXREG, KM, LOGISTIC REGRESSION, PLUM and GENLIN accept, refuse and note."""

import pytest

import bridge
from bridge.job import Job
from cross_checks.support import simulated_trial

COX = "COXREG time /STATUS=status(1)"
POISSON = "GENLIN count BY arm /MODEL arm DISTRIBUTION=POISSON"
PASTED = """
COXREG time
  /STATUS=status(1 THRU 2)
  /PATTERN BY arm
  /STRATA=region
  /CONTRAST (arm)=Indicator(1)
  /METHOD=ENTER arm x arm*x
  /PLOT SURVIVAL LML
  /PRINT=CI(95)
  /CRITERIA=PIN(.05) POUT(.10) ITERATE(20).
KM time BY arm
  /STATUS=status(1)
  /PRINT TABLE MEAN
  /PLOT SURVIVAL
  /TEST LOGRANK BRESLOW TARONE
  /COMPARE OVERALL POOLED.
LOGISTIC REGRESSION VARIABLES cured
  /METHOD=ENTER arm
  /METHOD=ENTER group
  /CONTRAST (group)=Indicator(1)
  /SAVE=PRED
  /CLASSPLOT
  /CASEWISE OUTLIER(2)
  /PRINT=GOODFIT ITER(1) CI(95)
  /CRITERIA=PIN(0.05) POUT(0.10) ITERATE(20) CUT(0.5).
PLUM grade BY arm WITH x
  /CRITERIA=CIN(95) DELTA(0) LCONVERGE(0) MXITER(100) MXSTEP(5) PCONVERGE(1.0E-6) SINGULAR(1.0E-8)
  /LINK=LOGIT
  /PRINT=FIT PARAMETER SUMMARY TPARALLEL.
* Generalized Linear Models.
GENLIN count BY arm group (ORDER=ASCENDING) WITH x
  /MODEL arm group x INTERCEPT=YES OFFSET=log_years
 DISTRIBUTION=NEGBIN(1) LINK=LOG
  /CRITERIA METHOD=FISHER(1) SCALE=1 COVB=MODEL MAXITERATIONS=100 MAXSTEPHALVING=5
    PCONVERGE=1E-006(ABSOLUTE) SINGULAR=1E-012 ANALYSISTYPE=3(WALD) CILEVEL=95 CITYPE=WALD
    LIKELIHOOD=FULL
  /EMMEANS TABLES=arm SCALE=ORIGINAL COMPARE=arm CONTRAST=PAIRWISE PADJUST=LSD
  /MISSING CLASSMISSING=EXCLUDE
  /PRINT CPS DESCRIPTIVES MODELINFO FIT SUMMARY SOLUTION (EXPONENTIATED).
GENLIN score BY arm (ORDER=DESCENDING)
  /MODEL arm INTERCEPT=YES
 DISTRIBUTION=NORMAL LINK=IDENTITY
  /CRITERIA SCALE=MLE PCONVERGE=1E-006(ABSOLUTE) SINGULAR=1E-012 ANALYSISTYPE=3(WALD) CILEVEL=95
    LIKELIHOOD=FULL
  /REPEATED SUBJECT=id WITHINSUBJECT=visit SORT=YES CORRTYPE=AR(1) ADJUSTCORR=YES COVB=ROBUST
    MAXITERATIONS=100 PCONVERGE=1e-006(ABSOLUTE) UPDATECORR=1
  /MISSING CLASSMISSING=EXCLUDE
  /PRINT CPS DESCRIPTIVES MODELINFO FIT SUMMARY SOLUTION WORKINGCORR.
"""


def steps(script, data=None, spss_version=None):
    data = simulated_trial() if data is None else data
    outcome, error = Job(script, data, dialect="spss", spss_version=spss_version).execute()
    if error:
        raise error
    return outcome.to_dict()["steps"]


def estimates(step):
    return {term["name"]: term["estimate"] for term in step["results"]["python"]["terms"]}


def test_pasted_syntax_runs_and_names_what_it_leaves_out():
    found = steps(PASTED)
    assert len(found) == 7
    notes = " ".join(note for step in found for note in step["notes"])
    for name in ("/PLOT", "/SAVE", "Hosmer-Lemeshow", "/EMMEANS", "DESCRIPTIVES", "QIC"):
        assert name in notes


@pytest.mark.parametrize(
    ("command", "named"),
    [
        (f"{COX} /METHOD=FSTEP(LR) arm x", "stepwise selection (FSTEP)"),
        ("LOGISTIC REGRESSION cured WITH x /BSTEP", "stepwise selection (BSTEP)"),
        (f"{COX} /CONTRAST (arm)=Indicator(0) /ENTER arm", "position"),
        (f"{COX} /CONTRAST (arm)=SPECIAL(1 -1) /ENTER arm", "SPECIAL"),
        (f"{COX} /CONTRAST (group)=POLYNOMIAL(1 2 4) /ENTER group", "POLYNOMIAL"),
        (f"{COX} /CATEGORICAL arm /ENTER arm*arm", "itself"),
        (COX, "needs covariates"),
        ("COXREG time WITH x /STATUS=status(9)", "no failures"),
        ("COXREG time WITH x", "/STATUS"),
        ("KM time BY group /STATUS=status(1) /TREND", "/TREND"),
        ("KM time /STATUS=status(1) /TEST", "need a factor"),
        ("LOGISTIC REGRESSION grade WITH x", "two values"),
        ("LOGISTIC REGRESSION cured WITH x /SELECT=arm EQ 1", "/SELECT"),
        ("LOGISTIC REGRESSION cured WITH x /ORIGIN", "/ORIGIN"),
        ("WEIGHT BY w.\nLOGISTIC REGRESSION cured WITH x", "whole numbers"),
        ("PLUM grade WITH x /SCALE=x", "/SCALE"),
        ("PLUM grade WITH x /LINK=CAUCHIT", "CAUCHIT"),
        ("PLUM grade WITH x /CRITERIA=DELTA(0.5)", "DELTA"),
        ("PLUM grade BY arm group /LOCATION=arm*group arm", "before"),
        ("GENLIN score BY arm group /MODEL arm group(arm)", "nested"),
        ("GENLIN grade WITH x /MODEL x DISTRIBUTION=MULTINOMIAL", "MULTINOMIAL"),
        ("GENLIN count (REFERENCE=FIRST) /MODEL DISTRIBUTION=POISSON", "REFERENCE"),
        (f"{POISSON} SCALEWEIGHT=w", "SCALEWEIGHT"),
        (f"{POISSON} /CRITERIA CITYPE=PROFILE(.0001)", "PROFILE"),
        (f"{POISSON} /MISSING CLASSMISSING=INCLUDE", "INCLUDE"),
        (f"{POISSON} /REPEATED SUBJECT=id CORRTYPE=MDEPENDENT(2)", "MDEPENDENT"),
        (f"{POISSON} /REPEATED SUBJECT=id CORRTYPE=AR(1)", "WITHINSUBJECT"),
        (f"{POISSON} /REPEATED SUBJECT=id SORT=NO", "SORT=NO"),
        (f"{POISSON} /REPEATED SUBJECT=site WITHINSUBJECT=visit", "repeated values"),
        (f"WEIGHT BY copies.\n{POISSON} /REPEATED SUBJECT=id", "WEIGHT"),
    ],
)
def test_refused_by_name(command, named):
    with pytest.raises(bridge.BridgeError) as raised:
        steps(f"{command}.")
    assert named in f"{raised.value.cause} {raised.value.hint}"


@pytest.mark.parametrize(
    ("command", "version", "contrast"),
    [
        (f"{COX} /ENTER group", 26, "Deviation(3)"),
        (f"{COX} /ENTER group", 31, "Indicator(1)"),
        ("LOGISTIC REGRESSION cured WITH group", 27, "Indicator(3)"),
        ("LOGISTIC REGRESSION cured WITH group", 31, "Indicator(1)"),
    ],
)
def test_the_version_chooses_the_default_contrast(command, version, contrast):
    [default] = steps(f"{command} /CATEGORICAL group.", spss_version=version)
    [stated] = steps(f"{command} /CONTRAST (group)={contrast}.", spss_version=version)
    assert estimates(default) == estimates(stated)
    assert f"SPSS {version}" in default["notes"][0]
    assert "--spss-version" not in " ".join(stated["notes"])


def test_strings_serve_as_factors_and_as_the_status():
    data = simulated_trial().copy()
    data["drug"] = data["arm"].map({0: "A", 1: "B"})
    data["dead"] = data["status"].map({0: "no", 1: "yes", 2: "no"})
    [strings] = steps("COXREG time /STATUS=dead('yes') /ENTER drug.", data)
    [numbers] = steps(f"{COX} /CATEGORICAL arm /ENTER arm.", data)
    assert estimates(strings) == {"drug": estimates(numbers)["arm"]}


@pytest.mark.parametrize(("rule", "columns"), [("EXCLUDE", 1), ("INCLUDE", 2)])
def test_user_missing_values(rule, columns):
    [step] = steps(f"MISSING VALUES group (2).\n{COX} /CAT group /ENTER group /MISSING={rule}.")
    assert len(estimates(step)) == columns


def test_a_count_that_is_not_whole_is_dropped():
    [step] = steps(f"IF (count = 1) count = 1.5.\n{POISSON}.")
    counts = simulated_trial()["count"].dropna()
    assert step["results"]["python"]["n"] == (counts != 1).sum()
    assert "not a whole number" in step["notes"][0]


def test_notes_name_terms_as_spss_does():
    [step] = steps(
        "COMPUTE copy = arm.\nGENLIN count BY arm copy /MODEL arm copy DISTRIBUTION=POISSON."
    )
    assert "Omitted because of collinearity: [copy=0]." in step["notes"]


def test_a_covariate_may_be_called_as_a_heading_is():
    [step] = steps(f"COMPUTE wald = x.\nCOMPUTE chi2 = z.\n{COX} /ENTER wald chi2.")
    assert list(estimates(step)) == ["wald", "chi2"]

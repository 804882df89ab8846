"""COXREG, KM, LOGISTIC REGRESSION, PLUM and GENLIN: Python against R."""

import pytest

import bridge
from cross_checks.support import simulated_trial

COX = "COXREG time /STATUS=status(1 2)"
KM = "KM time BY group /STATUS=status(1)"
BINARY = (
    "GENLIN cured (REFERENCE=FIRST) BY arm group WITH x /MODEL arm group x DISTRIBUTION=BINOMIAL"
)
COUNT = (
    "GENLIN count BY arm group WITH x /MODEL arm group arm*group x OFFSET=log_years DISTRIBUTION"
)
SCORE = "GENLIN score BY group WITH x /MODEL group x group*x"
COST = "GENLIN cost BY arm WITH x /MODEL arm x DISTRIBUTION=GAMMA LINK=LOG"
VISITS = "/REPEATED SUBJECT=id WITHINSUBJECT=visit CORRTYPE"
SCHEMES = (
    ("Indicator(2)", "Deviation(1)", "Polynomial"),
    ("Simple", "Difference", "Helmert"),
    ("Repeated", "Simple(2)", "Indicator"),
)
SCRIPTS = {
    "cox codings": [
        f"{COX} /CONTRAST (group)={a} /CONTRAST (visit)={b} /CONTRAST (region)={c}"
        " /METHOD=ENTER group visit region x group*x"
        for a, b, c in SCHEMES
    ],
    "cox": [
        (
            f"{COX} /STRATA=site /CATEGORICAL arm group /ENTER arm /ENTER group age_days /ENTER"
            " arm*group"
        ),
        f"{COX} /STRATA=group /CATEGORICAL group /METHOD=ENTER arm group arm*group /PRINT=CI(90)",
        "COMPUTE time = time - 2",
        f"{COX} /METHOD=ENTER arm x",
        "WEIGHT BY copies",
        f"{COX} /STRATA=site /METHOD=ENTER arm /METHOD=ENTER x",
    ],
    "km": [
        "KM time /STATUS=status(1)",
        f"{KM} /PERCENTILES=(10 50 75 97) /TEST LOGRANK BRESLOW TARONE",
        f"{KM} /STRATA=site /TEST BRESLOW /COMPARE PAIRWISE STRATA",
        "COMPUTE time = time - 2",
        "WEIGHT BY copies",
        f"{KM} /STRATA=arm /TEST TARONE /COMPARE PAIRWISE POOLED",
        "KM time /STRATA=arm /STATUS=status(0 THRU 2)",
    ],
    "logistic": [
        "LOGISTIC REGRESSION cured WITH arm group x x*x /CATEGORICAL group /CRITERIA CUT(.4)",
        "COMPUTE twice = 2 * x",
        "WEIGHT BY copies",
        (
            "LOGISTIC REGRESSION cured /CONTRAST (group)=Simple(1) /ENTER x /ENTER twice group"
            " arm*group"
        ),
    ],
    "plum": [
        *(
            f"PLUM grade BY arm group WITH x /LINK={link} /PRINT=TPARALLEL"
            for link in ("LOGIT", "PROBIT", "CLOGLOG", "NLOGLOG")
        ),
        "PLUM grade",
        "PLUM cured BY arm WITH age_days /PRINT=KERNEL",
        "WEIGHT BY copies",
        "PLUM grade BY arm group /LOCATION=arm group arm*group /PRINT=TPARALLEL",
    ],
    "genlin": [
        f"{BINARY} LINK=PROBIT /PRINT SOLUTION (EXPONENTIATED)",
        f"{BINARY} LINK=CLOGLOG /CRITERIA METHOD=FISHER COVB=ROBUST",
        "GENLIN rare (REFERENCE=0) BY arm /MODEL arm DISTRIBUTION=BINOMIAL LINK=IDENTITY",
        "GENLIN successes OF trials BY arm /MODEL arm /CRITERIA SCALE=DEVIANCE",
        f"{COUNT}=POISSON /CRITERIA SCALE=PEARSON",
        f"{COUNT}=NEGBIN(0.5)",
        f"{COUNT}=NEGBIN(MLE) /CRITERIA COVB=ROBUST",
        "GENLIN rare BY arm /MODEL arm DISTRIBUTION=NEGBIN(MLE)",
        f"{SCORE} /CRITERIA COVB=ROBUST",
        f"{SCORE} /CRITERIA SCALE=PEARSON",
        f"{SCORE} INTERCEPT=NO /CRITERIA SCALE=2",
        f"{COST} /CRITERIA SCALE=0.5",
        "WEIGHT BY copies",
        COST,
        BINARY,
        f"{COUNT}=NEGBIN(MLE)",
    ],
    "gee": [
        *(
            f"{BINARY} {VISITS}={s}"
            for s in ("INDEPENDENT", "EXCHANGEABLE", "AR(1)", "UNSTRUCTURED")
        ),
        f"{SCORE} {VISITS}=AR(1) COVB=MODEL",
        f"{COST} {VISITS}=UNSTRUCTURED ADJUSTCORR=NO",
        f"{COUNT}=POISSON /REPEATED SUBJECT=site*arm CORRTYPE=EXCHANGEABLE COVB=MODEL",
        f"{COST} {VISITS}=EXCHANGEABLE",
        f"GENLIN successes OF trials BY arm /MODEL arm LINK=PROBIT {VISITS}=AR(1)",
    ],
    "no estimate": [
        "IF (group = 1) status = 0",
        "IF (group = 1) cured = 0",
        f"{COX} /CONTRAST (group)=Indicator /METHOD=ENTER x /METHOD=ENTER group",
        "LOGISTIC REGRESSION cured WITH x group /CATEGORICAL group",
        BINARY,
        f"{KM} /TEST",
        "SELECT IF (arm = 0 OR group <> 2)",
        f"{COUNT}=POISSON",
        "PLUM grade BY arm group /LOCATION=arm group arm*group",
    ],
}


@pytest.mark.parametrize("name", SCRIPTS)
def test_python_agrees_with_r(name):
    script = "".join(f"{command}.\n" for command in SCRIPTS[name])
    outcome = bridge.check(script, simulated_trial(), dialect="spss")
    assert outcome.verdict == "agree", f"\n{outcome}"

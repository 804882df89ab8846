"""SPSS's linear procedures: Python against R, over a grid of designs."""

import pytest

import bridge
from cross_checks.support import simulated_trial

MIXED = "MIXED score BY arm visit group site WITH x /FIXED=arm visit arm*visit x "
PAIRS = " /EMMEANS=TABLES(arm*visit) COMPARE(visit) ADJ(SIDAK) /PRINT=TESTCOV"
LONG = [
    "UNIANOVA score BY arm group WITH age_days /PRINT=DESCRIPTIVE HOMOGENEITY"
    " /EMMEANS=TABLES(OVERALL) /EMMEANS=TABLES(arm*group) COMPARE(group) ADJ(BONFERRONI)",
    "UNIANOVA score BY visit group /CONTRAST(visit)=POLYNOMIAL(1 2 4 8) /CONTRAST(group)=HELMERT"
    " /METHOD=SSTYPE(2) /CRITERIA=ALPHA(.1)",
    "GLM score BY arm group WITH x /METHOD=SSTYPE(1) /DESIGN=arm x group arm*x x*x"
    " /EMMEANS=TABLES(arm) WITH(x=1) COMPARE",
    "UNIANOVA score BY arm group /INTERCEPT=EXCLUDE /CONTRAST(group)=DEVIATION(1)",
    "UNIANOVA score BY region site /DESIGN=region site(region) /EMMEANS=TABLES(region)",
    "SELECT IF group <> 2 OR visit <> 4.\nUNIANOVA score BY group visit"
    " /EMMEANS=TABLES(group) COMPARE",
    "WEIGHT BY copies.\nUNIANOVA score BY group WITH x /PRINT=DESCRIPTIVE HOMOGENEITY"
    " /EMMEANS=TABLES(group)",
    "REGRESSION /DESCRIPTIVES /DEPENDENT score /ENTER arm /ENTER x z age_days /RESIDUALS DURBIN",
    "WEIGHT BY copies.\nREGRESSION /ORIGIN /DEPENDENT score /ENTER arm /ENTER x z",
    "COMPUTE twice = 2 * x.\nREGRESSION /DEPENDENT score /ENTER x arm /ENTER twice",
    "MIXED score BY group WITH x /FIXED=group x /EMMEANS=TABLES(group) COMPARE",
    MIXED + "/RANDOM=INTERCEPT | SUBJECT(id) /RANDOM=INTERCEPT | SUBJECT(site)" + PAIRS,
    MIXED + "/RANDOM=INTERCEPT x | SUBJECT(site) COVTYPE(UN) /METHOD=ML" + PAIRS,
    MIXED + "/RANDOM=INTERCEPT arm group | SUBJECT(site) COVTYPE(VC)",
    MIXED + "/RANDOM=arm | SUBJECT(site) COVTYPE(CS)",
    MIXED + "/RANDOM=arm | SUBJECT(site) COVTYPE(DIAG)",
    MIXED + "/REPEATED=visit | SUBJECT(id) COVTYPE(UN)" + PAIRS,
    MIXED + "/REPEATED=visit | SUBJECT(id) COVTYPE(CS) /METHOD=ML",
    MIXED + "/REPEATED=visit | SUBJECT(id) COVTYPE(AR1) /RANDOM=site" + PAIRS,
    MIXED + "/REPEATED=visit | SUBJECT(id) COVTYPE(DIAG) /RANDOM=INTERCEPT | SUBJECT(id)",
]
WIDE = [
    "GLM y1 TO y4 /WSFACTOR=time 4 /EMMEANS=TABLES(time) COMPARE ADJ(BONFERRONI)",
    "GLM y2 TO y4 BY arm WITH y1 /WSFACTOR=time 3 Simple(1) /PRINT=DESCRIPTIVE PARAMETER"
    " /EMMEANS=TABLES(arm*time) COMPARE(arm) /EMMEANS=TABLES(time*arm) COMPARE(time)",
    "GLM y1 TO y4 BY arm group /WSFACTOR=time 4 Polynomial(0 1 3 12)",
    "GLM y1 TO y4 BY group /WSFACTOR=side 2 Repeated dose 2 /EMMEANS=TABLES(group*dose)",
]


def by_subject():
    long = simulated_trial()
    wide = long.pivot(index="id", columns="visit", values="score")
    wide.columns = [f"y{visit:.0f}" for visit in wide.columns]
    return wide.join(long.groupby("id")[["arm", "group"]].first()).reset_index()


@pytest.mark.parametrize("script", LONG + WIDE)
def test_the_engines_agree(script):
    data = by_subject() if script in WIDE else simulated_trial()
    outcome = bridge.check(script + ".", data, dialect="spss")
    assert outcome.verdict == "agree", f"\n{outcome}"

"""Both engines against figures that Stata printed. Each case names where they were published."""

from decimal import Decimal

import numpy as np
import pytest

from cross_checks.support import fit, r_data


def executions():
    from statsmodels.datasets import cpunish

    frame = cpunish.load_pandas().data.rename(columns=str.lower)
    return frame.assign(crime=np.log(frame["vc100k96"])).astype("float32")


LEUKAEMIA = "generate treated = treat == 1\nstset time, failure(cens)\n"
CASES = {
    "Rodriguez, grodri.github.io, survival/cox.html": (
        ("gehan", "MASS"), LEUKAEMIA + "stcox treated", "-86.379622",
        {"treated": (".2210887", ".0905501")},
    ),
    "Rodriguez, grodri.github.io, demography/coxmodel.html": (
        ("gehan", "MASS"), LEUKAEMIA + "stcox treated, efron", "-85.008425",
        {"treated": (".2076035", ".085615")},
    ),
    "Rodriguez, grodri.github.io, glms/stata/c6s5.html": (
        ("housing", "MASS"), "ologit Sat i.Type i.Infl i.Cont [fw=Freq]", "-1739.5746",
        {"2.Type": ("-.5723499", ".119238"), "/cut2": (".6907081", ".1254719")},
    ),
    "Rodriguez, grodri.github.io, glms/stata/overdispersion.html": (
        ("bioChemists", "pscl"), "nbreg art i.fem i.mar kid5 phd ment", "-1560.9583",
        {"2.fem": ("-.2164184", ".0726724"), "/lnalpha": ("-.8173044", ".1199372")},
    ),
    "Johnson, pauljohn32/RHS, Ex-3.3.log": (
        ("Orthodont", "nlme"), "xtmixed distance c.age##i2.Sex || Subject:, mle", "-214.31953",
        {"2.Sex#c.age": ("-.3048295", ".1199125"), "sd(_cons[Subject])": ("1.740851", ".2743507"),
         "sd(Residual)": ("1.369159", ".1075713")},
    ),
    "statsmodels, genmod/tests/results/results_glm_poisson_weights.py": (
        executions,
        "glm executions income perpoverty perblack crime south degree, family(poisson) vce(robust)",
        "-31.927328",
        {"south": ("2.3011832", ".45717042"), "degree": ("-18.722068", "4.500612")},
    ),
    "Palmer, remlapmot/reffadjust, cscripts/reffadjust4nlcom.log": (
        ("epilepsy", "HSAUR3"),
        """
        generate treat = treatment - 1
        generate visit = (period - 2.5) / 5
        generate lbas = ln(base / 4)
        generate lbas_trt = treat * lbas
        generate lage = ln(age)
        meqrpoisson seizure_rate treat lbas lbas_trt lage visit || subject: visit, ///
            cov(un) intpoints(9)
        """,
        "-655.68103",
        {"lbas": (".8849767", ".1312519"), "visit": ("-.2664098", ".1647096"),
         "var(visit[subject])": (".5314808", ".2293851")},
    ),
    "Arel-Bundock, marginaleffects, tinytest/stata/results/args.csv": (
        ("mtcars", "datasets"), "logit am c.hp c.wt i.cyl\nmargins cyl", None,
        {"4.cyl": (".4517515", ".1131467"), "8.cyl": (".1038940", ".1069216")},
    ),
}  # fmt: skip


def as_printed(text, slack):
    """To the digits shown, plus what Stata's own stopping rule leaves."""
    return pytest.approx(float(text), abs=0.5 * 10.0 ** Decimal(text).as_tuple().exponent + slack)


@pytest.mark.parametrize("engine", ["python", "r"])
@pytest.mark.parametrize("source", CASES)
def test_stata_figures_are_reproduced(source, engine):
    data, script, loglik, terms = CASES[source]
    result = fit(script, data() if callable(data) else r_data(*data), engine)
    if loglik:
        assert result["loglik"] == as_printed(loglik, 1e-5)
    for name, (estimate, std_error) in terms.items():
        slack = 1e-4 * float(std_error)
        assert result["terms"][name]["estimate"] == as_printed(estimate, slack)
        assert result["terms"][name]["std_error"] == as_printed(std_error, slack)

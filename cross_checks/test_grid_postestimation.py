"""Python against R over post-estimation after every kind of model, on a simulated trial."""

import pytest

from cross_checks.support import assert_agrees, simulated_trial

TERMS = "i.arm##i.group c.x##c.x"
AFTER_ANY = """
    lincom 1.arm + 1.arm#2.group, eform level(90)
    xlincom (first = _b[1.arm]) (_b[1.arm] + 2 * _b[1.arm#3.group] - 1)
    nlcom (ratio: exp(_b[1.arm]) / (1 + _b[x]^2)) (invlogit(_b[x]))
    test 2.group = 3.group = 0
    test (x) (c.x#c.x) (x + c.x#c.x)
    testparm i.arm#i.group
    contrast arm##group
    contrast r.arm@group
    contrast ar.group
    predict double fitted
    predict double linear, xb
    predict double error if arm == 1, stdp
    margins
    margins arm#group
    margins r.arm, over(visit)
    margins, dydx(*)
    margins arm, dydx(x) at(x=(-1 0 1))
    margins g.group if visit < 3, atmeans
    margins arm, asbalanced at((mean) x)
"""


@pytest.mark.parametrize(
    "model",
    [
        f"regress score {TERMS} [aw=w], vce(cluster site)",
        f"ivregress 2sls score {TERMS} (took = z years log_years trials), small",
        f"glm cured {TERMS}, family(poisson) vce(cluster id)",
        f"glm successes {TERMS}, family(binomial trials) link(probit)",
        f"logit cured {TERMS} [pw=w]",
        f"ologit grade {TERMS} [fw=copies]",
        f"zinb visits {TERMS}, inflate(x i.arm) exposure(years)",
        f"stset time, failure(status == 1)\nstcox {TERMS}, strata(region)",
        f"stset time, failure(status == 1)\nstcrreg {TERMS}, compete(status == 2)",
        f"mixed score {TERMS} || site: x || id:, reml dfmethod(kroger)",
        f"melogit cured {TERMS} || site: x",
        f"meoprobit grade {TERMS} || site:, vce(robust)",
        f"mepoisson count {TERMS}, exposure(years) || site: || id:, intpoints(5)",
    ],
    ids=lambda model: model.splitlines()[-1].partition(" ")[0],
)
def test_after(model):
    steps = assert_agrees(model + AFTER_ANY, simulated_trial())
    assert len(steps) == 1 + len(AFTER_ANY.strip().splitlines())


@pytest.mark.parametrize("method", ["kroger", "satterthwaite"])
def test_small_sample_tests(method):
    script = f"""
        mixed score i.arm##i.visit || site: || id:, reml dfmethod({method})
        lincom 1.arm + 1.arm#4.visit, small
        testparm i.arm#i.visit, small
        contrast r.arm@visit, small
        predict double blup, fitted
        predict double left, residuals
        predict double effect*, reffects"""
    assert_agrees(script, simulated_trial())


def test_posted_and_stored_estimates():
    script = """
        logit cured i.arm i.group x
        estimates store full
        margins arm, post
        lincom _b[1.arm] - _b[0.arm]
        nlcom (rr: _b[1.arm] / _b[0.arm]), post
        test rr = 1
        logit cured i.arm if e(sample)
        lrtest full
        estimates restore full
        margins, dydx(x)
        ologit grade i.arm x
        margins arm, predict(outcome(#2))
        predict double p*"""
    assert_agrees(script, simulated_trial())


def test_a_margin_that_needs_an_empty_cell_is_not_estimated():
    script = (
        "drop if arm == 1 & group == 2\nregress score arm##group\nmargins arm\ncontrast r.arm@group"
    )
    *_, margins, contrast = assert_agrees(script, simulated_trial())
    for step, expected in ((margins, [True, False]), (contrast, [True, False, True])):
        assert [t["estimate"] is not None for t in step["results"]["python"]["terms"]] == expected


def test_a_contrast_that_the_model_rules_out_is_zero_and_untested():
    *_, step = assert_agrees(
        "regress score i.arm i.group x\nmargins g.arm#ar.group", simulated_trial()
    )
    terms = step["results"]["python"]["terms"]
    assert {(term["estimate"], term["p_value"]) for term in terms} == {(0, None)}

"""Populations, effects, gates, fallbacks and the built-in methods."""

import pytest

import bridge
from bridge.native import engine
from bridge.spec.errors import FitError
from bridge.spec.regression import Glm
from tests.plan.support import effects, in_r_with_people, planned, write

FALLBACK = """
[[analyses]]
id = "harm"
data = "people"
commands = "glm OUTCOME i.arm, family(binomial) eform"
effects = [{ id = "arm", term = "1.arm" }]
fallback = { commands = "regress OUTCOME i.arm" }
"""


def test_each_population_and_level_is_as_r_finds_it(tmp_path):
    body = """
[[analyses]]
id = "weight"
data = "people"
populations = ["itt", "pp", "treated"]
levels = [75, 95]
commands = "regress weight i.arm weight0"
effects = [{ id = "arm", term = "1.arm" }]
[[analyses]]
id = "cure"
data = "people"
where = "weight0 > 70"
commands = '''
glm cured i.arm, family(poisson) eform vce(robust) level(99)
margins r.arm
'''
effects = [{ id = "ratio", term = "1.arm" }, { id = "gap", term = "r1vs0.arm", scale = "percent" }]
[[analyses]]
id = "r"
data = "people"
correlation = ["weight", "weight0"]
levels = [80]
[[analyses]]
id = "relapse"
data = "people"
cumulative_incidence = { time = "days", cause = "cause", at = [50] }
"""
    found = effects(planned(tmp_path, body, bridge.check))
    expected = in_r_with_people(
        tmp_path,
        """limits <- function(d) confint(lm(weight ~ arm + weight0, d), level = 0.75)[2, ]
        list(itt = limits(d), pp = limits(d[d$adhered > 0, ]),
             treated = limits(transform(d, arm = received)),
             risks = with(d[d$weight0 > 70, ], as.numeric(tapply(cured, arm, mean))),
             r = cor.test(d$weight, d$weight0, conf.level = 0.8)$conf.int,
             incidence = cmprsk::timepoints(
               cmprsk::cuminc(d$days, d$cause, d$arm), 50)$est[1:2])""",
    )
    for population in ("itt", "pp", "treated"):
        limits = found[f"weight.arm@{population}"]["limits"][0]
        assert [limits["low"], limits["high"]] == pytest.approx(expected[population])
    control, treated = expected["risks"]
    assert found["cure.ratio"]["estimate"] == pytest.approx(treated / control)
    assert found["cure.ratio"]["limits"][0]["level"] == 99
    assert found["cure.gap"]["estimate"] == pytest.approx(100 * (treated - control))
    limits = found["r.correlation"]["limits"][0]
    assert [limits["low"], limits["high"]] == pytest.approx(expected["r"])
    first, second = expected["incidence"]
    assert found["relapse.difference-50"]["estimate"] == pytest.approx(100 * (second - first))


@pytest.mark.parametrize(
    ("opening", "said"),
    [
        ('alpha = 0.05, benefit = "lower"', "Confirmatory"),
        ('alpha = 0.05, benefit = "higher"', "Exploratory"),
        ("alpha = 1e-30", "Exploratory"),
    ],
)
def test_a_gate_opens_only_on_significant_benefit(tmp_path, opening, said):
    body = f"""
[[analyses]]
id = "first"
data = "people"
commands = "regress weight i.arm weight0"
effects = [{{ id = "arm", term = "1.arm", {opening} }}]
[[analyses]]
id = "second"
data = "people"
commands = "regress mood i.arm"
effects = [{{ id = "arm", term = "1.arm", gate = "first", alpha = 0.05 }}]
"""
    second = effects(planned(tmp_path, body))["second.arm"]
    assert second["remarks"][0].startswith(said)
    assert second["significant"] is (True if said == "Confirmatory" else None)


@pytest.mark.parametrize(("outcome", "falls_back"), [("cured", False), ("harmed", True)])
def test_the_fallback_runs_only_if_the_model_fails(tmp_path, outcome, falls_back):
    plan = planned(tmp_path, FALLBACK.replace("OUTCOME", outcome), bridge.check)
    assert plan["analyses"][0]["fallback"] is falls_back
    assert effects(plan)["harm.arm"]["scale"] == ("plain" if falls_back else "ratio")


def test_a_failure_in_python_alone_is_not_hidden_by_the_fallback(tmp_path, monkeypatch):
    def broken(spec, frame):
        raise FitError("a planted fault")

    monkeypatch.setitem(engine.OF_DATA, Glm, broken)
    outcome = bridge.check(write(tmp_path, FALLBACK.replace("OUTCOME", "cured")))
    assert outcome.verdict == "error"
    assert effects(outcome.to_dict()["plan"])["harm.arm"]["estimate"] is None


def test_a_model_that_cannot_be_fitted_is_an_error_and_the_plan_goes_on(tmp_path):
    body = """
[lists]
y = ["harmed", "cured"]
[[analyses]]
each = ["y"]
id = "{y}"
data = "people"
where = "arm == 1"
commands = "logit {y} mood"
effects = [{ id = "mood", term = "mood" }]
"""
    outcome = bridge.run(write(tmp_path, body))
    found = effects(outcome.to_dict()["plan"])
    assert outcome.exit_code == 2
    assert found["harmed.mood"]["remarks"] == ["not fitted"]
    assert found["cured.mood"]["estimate"] is not None


def test_spss_with_a_preparation_script(tmp_path):
    (tmp_path / "prepare.sps").write_text(
        "GET FILE='people.sav'.\nCOMPUTE died = cause > 0.\nSAVE OUTFILE='ready.sav'.\n"
    )
    body = """
[[analyses]]
id = "death"
data = "ready"
populations = ["pp"]
commands = "COXREG days /STATUS=died(1) /METHOD=ENTER arm."
effects = [{ id = "arm", term = "arm", scale = "ratio" }]
"""
    plan = planned(tmp_path, body, top='prepare = "prepare.sps"', dialect="spss")
    expected = in_r_with_people(
        tmp_path,
        "library(survival); exp(coef(coxph(Surv(days, cause > 0) ~ arm, d[d$adhered > 0, ],"
        ' ties = "breslow")))',
    )
    assert effects(plan)["death.arm@pp"]["estimate"] == pytest.approx(expected)


@pytest.mark.parametrize(("event", "tested"), [("cured", True), ("0", False)])
def test_an_event_that_nobody_had_has_no_test_and_is_no_error(tmp_path, event, tested):
    body = f"""
[[analyses]]
id = "event"
data = "people"
commands = '''
COMPUTE event = {event}.
CROSSTABS /TABLES=arm BY event /STATISTICS=CHISQ.
'''
effects = [{{ id = "fisher", p_value = "exact_p" }}]
"""
    found = effects(planned(tmp_path, body, dialect="spss"))["event.fisher"]
    assert (found["p_value"] is not None, not found["remarks"]) == (tested, tested)

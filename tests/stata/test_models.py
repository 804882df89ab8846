"""From model commands to Specs: Stata's defaults, factor variables, and what is refused."""

import numpy as np
import pytest

import bridge
from bridge.job import Job
from bridge.stata.registry import COMMANDS
from cross_checks.support import fit, simulated_trial

STSET = "stset time, failure(status)\n"


def spec_of(script):
    requests = []
    _, error = Job(script, simulated_trial(), on_request=requests.append).execute()
    assert error is None
    return requests[-1].spec


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        (STSET + "stcox x", {"ties": "breslow"}),
        ("mixed score || site:", {"method": "ml", "spread": "variance"}),
        ("xtmixed score || site:", {"method": "ml", "spread": "sd"}),
        ("version 11\nxtmixed score || site:", {"method": "reml"}),
        ("melogit cured || site:", {"quadrature": "mean-variance", "points": 7}),
        ("meqrlogit cured || site:", {"quadrature": "mode-curvature", "points": 7}),
        ("meologit grade || site:, intm(lap)", {"quadrature": "mode-curvature", "points": 1}),
        ("glm cured x, f(b) l(p)", {"information": "observed", "link": "probit", "scale": 1}),
        ("glm score x, irls", {"information": "expected", "scale": "pearson"}),
        ("binreg cured x", {"information": "expected", "link": "logit"}),
        ("set level 90\nreg score x", {"level": 90}),
    ],
)
def test_defaults(script, expected):
    spec = spec_of(script)
    assert {name: getattr(spec, name) for name in expected} == expected


@pytest.mark.parametrize(
    ("varlist", "names"),
    [
        ("i.group", "2.group 3.group"),
        ("ib2.group", "1.group 3.group"),
        ("ib(last).gro", "1.group 2.group"),
        ("3.group", "3.group"),
        ("arm##ib3.group", "1.arm 1.group 2.group 1.arm#1.group 1.arm#2.group"),
        ("arm#group", "0.arm#2.group 0.arm#3.group 1.arm#1.group 1.arm#2.group 1.arm#3.group"),
        ("i.group arm#group", "2.group 3.group 1.arm#1.group 1.arm#2.group 1.arm#3.group"),
        ("c.x#arm", "0.arm#c.x 1.arm#c.x"),
        ("c.x##arm", "x 1.arm 1.arm#c.x"),
        ("c.x##c.x", "x c.x#c.x"),
        ("i.arm##c.(x z)", "1.arm x z 1.arm#c.x 1.arm#c.z"),
        ("x-z x age*", "x z age_days"),
    ],
)
def test_factor_variables(varlist, names):
    assert list(fit(f"regress score {varlist}", simulated_trial())["terms"]) == [
        *names.split(),
        "_cons",
    ]


def test_an_if_counts_missing_as_large():
    data = simulated_trial()
    expected = (data["score"].notna() & ~(data["x"] <= 0)).sum()
    assert fit("regress score i.arm if x > 0", data)["n"] == expected


def test_ratios_leave_cutpoints_and_variances_alone():
    model = "meologit grade x || site:"
    plain, ratios = (
        fit(model + again, simulated_trial())["terms"] for again in ("", "\nmeologit, or")
    )
    assert ratios["x"]["estimate"] == pytest.approx(np.exp(plain["x"]["estimate"]))
    assert ratios["x"]["std_error"] == pytest.approx(
        ratios["x"]["estimate"] * plain["x"]["std_error"]
    )
    assert [ratios[name] for name in list(plain)[1:]] == list(plain.values())[1:]


def test_a_term_may_be_abbreviated_as_its_variable_may():
    script = "regress score i.group##c.age_days\nlincom {}"
    short, full = ("2.gro#c.age + age", "2.group#c.age_days + age_days")
    assert fit(script.format(short), simulated_trial()) == fit(
        script.format(full), simulated_trial()
    )


def test_stset_with_ids_origins_entry_and_exit():
    script = """
        input id born entered ended code
        1 100 110 130 0
        1 100 110 150 2
        1 100 110 170 1
        2 100 100 100 1
        3 100 120 115 1
        4 100 100 190 1
        5 100 100 . 1
        end
        stset ended, id(id) failure(code == 1 2) origin(time born) enter(time entered) scale(10)
        assert _st == inlist(_n, 1, 2, 6)
        assert _t0[1] == 1 & _t[1] == 3 & _t0[2] == 3 & _t[2] == 5 & _d[1] == 0 & _d[2] == 1
        stset ended, id(id) failure(code) origin(time born) exit(time born + 60)
        assert _st[3] == 1 & _t[3] == 60 & _d[3] == 0 & _t[6] == 60 & _d[6] == 0
        sts list"""
    (step,) = bridge.run(script).to_dict()["steps"]
    assert step["notes"] == ["stset excluded rows: 1 with no time; 1 ending at or before entry."]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("mixd score x", "Did you mean mixed?"),
        ("mixed score x || sit_e:", "Did you mean site?"),
        ("mixed score x || site:, remll", "Did you mean reml?"),
        ("glm count x, family(poison)", "Did you mean poisson?"),
        ("mixed score x || site", "a colon is needed"),
        ("mixed score x || site:, reml vce(robust)", "reml may not be combined"),
        ("mixed score x || site:, dfmethod(kroger)", "needs option reml"),
        ("mixed score x || site:, vce(cluster arm)", "not nested within"),
        ("mixed score x || id: || site:", "cannot be told apart"),
        ("mixed score x || _all: R.site", "crossed random effects"),
        ("mixed score x [pw=w] || site:", "pweight is not allowed"),
        ("mixed score || site:, residuals(ar 1, t(visit))", "repeated values"),
        ("mixed score || id:, residuals(ar 2, t(visit))", "ar 1"),
        ("mixed score || id:, residuals(ar 1, t(visit) by(arm))", "option by does not apply"),
        ("meglm score x || site:, reml", "option reml is not allowed"),
        ("meglm count x || site:, family(poisson) or", "option or is not allowed"),
        ("melogit cured || site:, intpoints(2)", "at least 3 points"),
        ("melogit cured || region: || site: || id:", "more than two nested levels"),
        ("melogit cured || site: x z w, intpoints(30)", "quadrature nodes"),
        ("melogit, or", "no earlier fit"),
        ("logit grade x if grade > 0", "does not vary"),
        ("poisson x z", "negative values"),
        ("regress score i.x", "whole numbers"),
        ("regress score x if arm > 1", "no observations"),
        ("regress score x [fw=w]", "whole numbers"),
        ("regress score x, vce(bootstrap)", "bootstrap"),
        ("regress score x, level(120)", "between 10 and 99.99"),
        ("logit cured x, iterate(0)", "may stop short"),
        ("stcox x", "not declared as survival data"),
        ("lincom x", "no model has been fitted"),
    ],
)
def test_refusals_name_the_line_and_the_cause(command, message):
    with pytest.raises(bridge.BridgeError) as caught:
        bridge.run(f"* First line\n{command}", simulated_trial())
    assert str(caught.value).startswith("<script>, line 2: ")
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("lincom 2.arm", "no term 2.arm"),
        ("generate ar = 1\nlogit cured i.arm\nlincom 1.ar", "no term 1.ar"),
        ("lincom x * 1.arm", "not linear"),
        ("lincom x, small", "dfmethod"),
        ("nlcom x / 2", r"write _b\[x\]"),
        ("margins x", "not a factor"),
        ("margins arm, at(z=1)", "not a covariate"),
        ("margins arm, predict(hr)", "hr is not allowed"),
        ("margins arm, vce(unconditional)", "unconditional"),
        ("estat icc", "multilevel"),
        ("estimates store a\nlogit cured i.arm\nlrtest a", "numbers of observations differ"),
    ],
)
def test_refusals_after_a_model(command, message):
    with pytest.raises(bridge.BridgeError, match=message):
        bridge.run(f"logit cured i.arm x\n{command}", simulated_trial())


@pytest.mark.parametrize(
    "command", [c for c in COMMANDS if c.kind == "model"], ids=lambda c: c.name
)
def test_every_model_refuses_an_option_that_it_does_not_have(command):
    with pytest.raises(bridge.BridgeError, match="option constraints"):
        bridge.run(f"{command.name} cured x, constraints(1)", simulated_trial())

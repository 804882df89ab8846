"""Plant a fault in one engine, and see the check say so."""

import os
import signal
from dataclasses import replace

import numpy as np
import pytest

import bridge
from bridge.native import optimise
from bridge.native.engine import NativeEngine
from bridge.r.engine import REngine
from bridge.spec.answer import PackageFit
from cross_checks.support import simulated_trial

COX = "stset time, failure(status)\nstcox i.arm x"
POISSON = "glm cured i.arm x, family(poisson) vce(cluster site)"
LOGISTIC = "melogit cured i.arm || site:"


@pytest.fixture
def plant(monkeypatch):
    """Alter what goes into the native engine, what comes out, or what R answers."""

    def plant(request=None, result=None, answer=None):
        run, finish = NativeEngine.run, REngine.finish
        before, after = request or (lambda value: value), result or (lambda value: value)
        monkeypatch.setattr(NativeEngine, "run", lambda self, sent: after(run(self, before(sent))))
        if answer:
            monkeypatch.setattr(REngine, "finish", lambda *args: answer(finish(*args)))

    return plant


def check(script):
    outcome = bridge.check(script, simulated_trial())
    return outcome.verdict, outcome.exit_code, " ".join(str(outcome).split())


def respecified(**changes):
    return lambda request: replace(request, spec=replace(request.spec, **changes))


def first_term(**changes):
    return lambda result: replace(
        result, terms=(replace(result.terms[0], **changes), *result.terms[1:])
    )


@pytest.mark.parametrize("script", [COX, POISSON, LOGISTIC])
def test_with_nothing_planted_they_agree(script):
    assert check(script)[:2] == ("agree", 0)


def test_a_wrong_tie_method(plant):
    plant(respecified(ties="efron"))
    verdict, code, text = check(COX)
    assert (verdict, code) == ("differ", 1)
    assert "The log likelihood differs" in text


def test_a_wrong_sandwich_factor(plant):
    def with_the_regression_factor(request):
        sandwich = replace(request.spec.sandwich, factor="(n-1)/(n-k) * g/(g-1)")
        return respecified(sandwich=sandwich)(request)

    plant(with_the_regression_factor)
    verdict, _, text = check(POISSON)
    assert verdict == "differ"
    assert "The estimate of" not in text


def test_a_dropped_row(plant):
    plant(lambda request: replace(request, frame=request.frame.dropna().iloc[1:]))
    verdict, _, text = check(POISSON)
    assert verdict == "differ"
    assert "number of observations" in text


def test_as_many_rows_but_not_the_same_ones(plant):
    plant(result=lambda result: replace(result, sample=np.arange(1, result.n + 1)))
    verdict, _, text = check(POISSON)
    assert verdict == "differ"
    assert "used different rows" in text


def test_a_missing_term(plant):
    plant(result=lambda result: replace(result, terms=result.terms[1:]))
    verdict, _, text = check(COX)
    assert verdict == "differ"
    assert "1.arm is in R only" in text


@pytest.mark.parametrize("figure", ["estimate", "std_error", "p_value", "conf_low"])
@pytest.mark.parametrize("value", [np.nan, np.inf, None])
def test_a_nan(plant, figure, value):
    plant(result=first_term(**{figure: value}))
    assert check(COX)[0] == "differ"


def test_a_missing_estimate_on_both_sides(plant):
    blank = first_term(estimate=None, std_error=None)
    plant(result=blank, answer=lambda answer: replace(answer, result=blank(answer.result)))
    assert check(COX)[:2] == ("unchecked", 3)


def test_a_small_p_value_that_is_wrong(plant):
    def with_p(p):
        return lambda result: replace(result, statistics={**result.statistics, "lr_p": p})

    plant(result=with_p(1e-12), answer=lambda a: replace(a, result=with_p(1e-9)(a.result)))
    assert check(COX)[0] == "differ"


def test_a_wrong_covariance_off_the_diagonal(plant):
    def skewed(result):
        values = result.covariance.values * (1 + 0.01 * (1 - np.eye(len(result.terms))))
        return replace(result, covariance=replace(result.covariance, values=values))

    plant(result=skewed)
    verdict, _, text = check(POISSON)
    assert verdict == "differ"
    assert "The covariance of" in text


def test_a_native_fit_that_did_not_converge(monkeypatch):
    monkeypatch.setattr(optimise, "MOST_ITERATIONS", 2)
    verdict, code, text = check(f"{LOGISTIC}\nlincom 1.arm")
    assert (verdict, code) == ("error", 2)
    assert "The Python fit did not converge" in text
    assert "1 error, 1 unchecked" in text


def test_an_r_fit_that_did_not_converge(plant):
    plant(answer=lambda answer: replace(answer, result=replace(answer.result, converged=False)))
    assert check(COX)[:2] == ("unchecked", 3)


def test_a_killed_worker_leaves_its_step_unchecked_and_the_next_gets_a_new_one(monkeypatch):
    start = REngine.start

    def start_then_kill(self, request):
        start(self, request)
        if request.step == 1:
            os.kill(self._worker.process.pid, signal.SIGKILL)

    monkeypatch.setattr(REngine, "start", start_then_kill)
    outcome = bridge.check(f"{LOGISTIC}\nlincom 1.arm\n{COX}", simulated_trial())
    steps = outcome.to_dict()["steps"]
    assert [step["verdict"] for step in steps] == ["unchecked", "unchecked", "agree"]
    assert "R process stopped" in steps[0]["notes"][0]
    assert outcome.exit_code == 3


def test_a_package_that_disagrees_is_a_difference_though_the_same_method_agrees(plant):
    def shifted(answer):
        term = answer.package.result.terms[0]
        moved = first_term(estimate=term.estimate + term.std_error / 100)(answer.package.result)
        return replace(answer, package=replace(answer.package, result=moved))

    plant(answer=shifted)
    (step,) = bridge.check(LOGISTIC, simulated_trial()).to_dict()["steps"]
    assert (step["verdict"], step["comparison"]["problems"]) == ("differ", [])


def test_a_package_that_fails_is_named(plant):
    plant(answer=lambda answer: replace(answer, package=PackageFit("lme4::glmer", failure="No.")))
    verdict, _, text = check(LOGISTIC)
    assert verdict == "agree"
    assert "lme4::glmer failed on this model, so the step rests on the same-method" in text


def test_a_package_fit_that_is_silently_absent(plant):
    plant(answer=lambda answer: replace(answer, package=None))
    assert check(LOGISTIC)[0] == "unchecked"


def test_a_step_is_no_better_than_the_model_that_it_uses(plant):
    plant(result=lambda result: replace(result, loglik=result.loglik and result.loglik + 1))
    steps = bridge.check(f"{COX}\nlincom x", simulated_trial()).to_dict()["steps"]
    assert [step["verdict"] for step in steps] == ["differ", "differ"]


@pytest.mark.parametrize("script", ["", "generate y = 1", "streg x, distribution(weibull)"])
def test_nothing_compared_is_never_agreement(script):
    assert check(script)[:2] == ("unchecked", 3)

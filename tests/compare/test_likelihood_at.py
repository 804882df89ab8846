"""The likelihood away from its maximum: against scipy's densities, and its own curvature."""

import numpy as np
import pytest
from scipy import stats

from bridge.native.engine import NativeEngine
from cross_checks.support import simulated_trial
from tests.compare.outside import steps_of

DATA = simulated_trial(people=60).assign(died=lambda d: 1.0 * (d.status > 0))
ST = "stset time, failure(status == 1)"
STATA = [
    "regress score i.group z [fw=copies]",
    "probit cured i.arm z",
    "poisson count z, exposure(years)",
    "ologit grade i.arm age_days [fw=copies]",
    "nbreg count arm z",
    "zinb visits arm, inflate(z)",
    f"{ST}\nstcox i.group z, efron strata(arm)",
    "stset time [fw=copies], failure(died)\nstcox arm, tvc(z)",
    "mixed score arm z || site: z, cov(un) || id:",
    "xtmixed score arm z || id:, reml",
    "mixed score arm || id:, noconstant residuals(ar 1, t(visit))",
    "melogit cured z || id:",
    "meologit grade z || id:",
    "meglm score z || id:",
    "meglm score z",
    "menbreg count z || site:",
]
SPSS = [
    "COXREG time /STATUS=died(1) /CATEGORICAL=group /METHOD=ENTER group z.",
    "LOGISTIC REGRESSION cured /METHOD=ENTER group z /CATEGORICAL=group.",
    "GENLIN cost WITH z /MODEL z DISTRIBUTION=GAMMA LINK=LOG.",
    "GENLIN score BY group /MODEL group DISTRIBUTION=NORMAL.",
    "GENLIN count WITH z /MODEL z DISTRIBUTION=NEGBIN(MLE) LINK=LOG.",
    "PLUM grade WITH z.",
    "UNIANOVA score BY group WITH z.",
    "MIXED score WITH z /FIXED=z /RANDOM=INTERCEPT | SUBJECT(site).",
]


def fitted(script, dialect="stata"):
    request = steps_of(script, DATA, dialect)[-1][1]
    result = NativeEngine().refit(request)
    estimates = {t.name: t.estimate for t in result.terms if t.status == "estimated"}
    return result, estimates, lambda values: NativeEngine().loglik_at(request, values)


@pytest.mark.parametrize(
    ("script", "dialect"), [*((s, "stata") for s in STATA), *((s, "spss") for s in SPSS)]
)
def test_a_step_of_d_standard_errors_costs_half_its_square(script, dialect):
    result, estimates, at = fitted(script, dialect)
    assert at(estimates) == pytest.approx(result.loglik, abs=1e-6)
    first = next(term for term in result.terms if term.status == "estimated")
    assert at({first.name: first.estimate + 0.1 * first.std_error}) == pytest.approx(
        result.loglik - 0.005, abs=4e-4
    )


def test_fine_and_gray_without_competing_events_is_cox():
    rows = "keep if status < 2 | _n == 1\nreplace time = 99 if status == 2"
    pair = [f"{rows}\n{ST}\n{model}" for model in ("stcox z", "stcrreg z, compete(status == 2)")]
    pair = [p.replace("keep if", "gsort -status\nkeep if") for p in pair]
    cox, fine_gray = (fitted(script)[2]({"z": 0.7}) for script in pair)
    assert fine_gray == pytest.approx(cox, abs=1e-8)


def test_a_mixed_model_far_from_its_maximum():
    _, _, at = fitted("mixed score z || id: z, cov(un)")
    effects, expected = np.array([[0.3, 0.1], [0.1, 2.0]]), 0
    for _, rows in DATA.dropna(subset="score").groupby("id"):
        z = np.column_stack([rows.z, np.ones(len(rows))])
        covariance = z @ effects @ z.T + 1.5 * np.eye(len(rows))
        expected += stats.multivariate_normal(9 + 0.2 * rows.z, covariance).logpdf(rows.score)
    values = {
        "z": 0.2, "_cons": 9, "var(z[id])": 0.3, "var(_cons[id])": 2.0, "cov(z,_cons[id])": 0.1,
        "var(Residual)": 1.5,
    }  # fmt: skip
    assert at(values) == pytest.approx(expected, abs=1e-7)
    assert at(values | {"cov(z,_cons[id])": 5.0}) is None  # not a covariance matrix


def test_a_logistic_mixed_model_far_from_its_maximum():
    _, _, at = fitted("melogit cured z || id:, intpoints(30)")
    u, expected = np.linspace(-14, 14, 2801), 0
    for _, rows in DATA.dropna(subset="cured").groupby("id"):
        eta = (0.3 - 0.2 * rows.z.to_numpy())[:, None] + u
        given = stats.logistic.cdf((2 * rows.cured.to_numpy()[:, None] - 1) * eta).prod(axis=0)
        expected += np.log(given @ stats.norm.pdf(u, scale=1.5) * (u[1] - u[0]))
    assert at({"z": -0.2, "_cons": 0.3, "var(_cons[id])": 2.25}) == pytest.approx(
        expected, abs=1e-5
    )


def test_no_likelihood_and_no_such_term():
    assert fitted("ivregress 2sls score (took = arm)")[2]({"took": 1.0}) is None
    assert fitted("regress score z")[2]({"w": 1.0}) is None

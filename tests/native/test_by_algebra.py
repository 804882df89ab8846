"""Small cases worked by algebra, since two programs can share a mistake. Both engines face them."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

from cross_checks.support import fit, simulated_trial

pytestmark = pytest.mark.parametrize("engine", ["python", "r"])
nan = np.nan
# Unsorted, and with a row that a missing value must remove.
SIX = pd.DataFrame(
    {"t": [9, 6, 1, 3, 8, 1, 6], "d": [1, 1, 0, 1, 0, 1, 1], "x": [0, 1, 1, nan, 0, 1, 0]}
)
# Three pairs, with means 2, 7 and 12: the mean squares are 50 between and 4 within.
PAIRS = pd.DataFrame({"g": [2, 1, 3, 1, 2, 3, 3], "y": [5, 1, 11, 3, 9, 13, nan]})
# Risks of 1/5 and 3/4.
RISKS = pd.DataFrame({"y": [1, 0, 1, 0, 0, 1, 0, 1, 0, 1], "arm": [1, 0, 0, 0, 1, 1, 0, 1, 0, nan]})


def test_breslow(engine):
    # The likelihood is r^2 / ((3r + 3) (r + 3)^2), which is largest where r^2 - 3r - 6 = 0.
    r = (3 + math.sqrt(33)) / 2
    result = fit("stset t, failure(d)\nstcox x, nohr", SIX, engine)
    assert result["terms"]["x"]["estimate"] == pytest.approx(math.log(r)) == pytest.approx(1.475285)
    assert result["loglik"] == pytest.approx(math.log(r**2 / ((3 * r + 3) * (r + 3) ** 2)))
    information = r / (r + 1) ** 2 + 6 * r / (r + 3) ** 2
    assert result["terms"]["x"]["std_error"] == pytest.approx(information**-0.5)
    assert result["n"] == 6


def test_efron(engine):
    # The second tied failure sees (r + 5) / 2, which leads to r^3 - 23r - 30 = 0.
    r = max(np.roots([1, 0, -23, -30]).real)
    term = fit("stset t, failure(d)\nstcox x, efron", SIX, engine)["terms"]["x"]
    assert term["estimate"] == pytest.approx(r) == pytest.approx(math.exp(1.676857), rel=1e-6)
    information = r / (r + 1) ** 2 + 3 * r / (r + 3) ** 2 + 5 * r / (r + 5) ** 2
    assert term["std_error"] == pytest.approx(r * information**-0.5)


def test_exact_partial_likelihood_has_no_finite_maximum_here(engine):
    # It is r^2 / (3r + 3)^2, which rises to 1/9.
    result = fit("stset t, failure(d)\nstcox x, exactp", SIX, engine)
    assert result["terms"]["x"]["status"] == "infinite"
    assert result["loglik"] == pytest.approx(math.log(1 / 9))


def test_kaplan_meier(engine):
    table = fit("stset t if x < ., failure(d)\nsts list", SIX, engine)["tables"]["all"]
    columns = dict(zip(table["columns"], zip(*table["values"], strict=True), strict=True))
    assert columns["survivor"] == pytest.approx([5 / 6, 5 / 12, 5 / 12, 0])
    assert columns["std_error"][1] == pytest.approx(5 / 12 * math.sqrt(1 / 30 + 2 / 8))


def test_modified_poisson(engine):
    script = "glm y i.arm, family(poisson) vce(robust) eform"
    ratio = fit(script, RISKS, engine)["terms"]["1.arm"]
    assert ratio["estimate"] == pytest.approx(3 / 4 * 5)
    variance = (1 / 1 - 1 / 5 + 1 / 3 - 1 / 4) * 9 / 8  # Katz's, times N / (N - 1)
    assert ratio["std_error"] == pytest.approx(15 / 4 * math.sqrt(variance))
    difference = fit(f"{script}\nmargins r.arm", RISKS, engine)["terms"]["r1vs0.arm"]
    assert difference["estimate"] == pytest.approx(3 / 4 - 1 / 5)
    assert difference["std_error"] ** 2 == pytest.approx((4 / 125 + 3 / 64) * 9 / 8)


def test_fisher(engine):
    # Of the 126 ways to place four events, 21 give the treated arm three or four, and 5 none.
    statistics = fit("tabulate arm y, exact", RISKS, engine)["statistics"]
    assert statistics == pytest.approx({"exact_p": 26 / 126, "one_sided_p": 21 / 126})


@pytest.mark.parametrize(("method", "between"), [("reml", 50), ("mle", 50 * 2 / 3)])
def test_balanced_random_intercept(engine, method, between):
    terms = fit(f"mixed y || g:, {method}", PAIRS, engine)["terms"]
    assert terms["var(Residual)"]["estimate"] == pytest.approx(4)
    assert terms["var(_cons[g])"]["estimate"] == pytest.approx((between - 4) / 2)
    assert terms["_cons"]["std_error"] == pytest.approx(math.sqrt(between / 6))


@pytest.mark.parametrize("method", ["kroger", "satterthwaite"])
def test_small_sample_methods_are_exact_for_balanced_data(engine, method):
    term = fit(f"mixed y || g:, reml dfmethod({method})", PAIRS, engine)["terms"]["_cons"]
    assert term["df"] == pytest.approx(2)
    assert term["conf_high"] == pytest.approx(7 + stats.t.ppf(0.975, 2) * math.sqrt(50 / 6))


def test_quadrature_is_exact_for_a_gaussian_outcome(engine):
    terms = fit("meglm y || g:, intpoints(3)", PAIRS, engine)["terms"]
    assert terms["var(e.y)"]["estimate"] == pytest.approx(4)
    assert terms["var(_cons[g])"]["estimate"] == pytest.approx((100 / 3 - 4) / 2)


def test_quadrature_converges_to_the_integral(engine):
    data = simulated_trial().dropna(subset="cured").query("site < 6")
    result = fit("melogit cured || site:, intpoints(30)", data, engine)
    mean, variance = (term["estimate"] for term in result["terms"].values())

    def likelihood(outcomes):
        def integrand(u):
            p = special.expit(mean + u)
            return (
                p ** outcomes.sum()
                * (1 - p) ** (1 - outcomes).sum()
                * stats.norm.pdf(u, 0, variance**0.5)
            )

        return integrate.quad(integrand, -8, 8, epsabs=0, epsrel=1e-11)[0]

    exact = np.log(data.groupby("site")["cured"].apply(likelihood)).sum()
    assert result["loglik"] == pytest.approx(exact, abs=1e-7)


def test_cumulative_incidence(engine):
    # Of four, one has the event at 1, one competes at 2, and one of the two left has it at 3.
    data = pd.DataFrame({"t": [3, 1, 4, 2], "cause": [1, 1, 0, 2]})
    script = "stset t, failure(cause == 1)\nstcompet risk = ci, compet1(2)"
    table = fit(script, data, engine)["tables"]["all"]
    columns = dict(zip(table["columns"], zip(*table["values"], strict=True), strict=True))
    assert columns["incidence"] == pytest.approx([1 / 4, 1 / 2])
    # With no censoring before then, the variance is the binomial's.
    assert np.square(columns["std_error"]) == pytest.approx([3 / 64, 1 / 16])


@pytest.mark.parametrize(
    "model",
    [
        "regress score {}, vce(robust)",
        "logit cured {}, vce(cluster site)",
        "ologit grade {}, vce(robust)",
        "nbreg count {}",
    ],
)
def test_frequency_weights_are_repeated_rows(engine, model):
    weighted = fit(model.format("i.arm x [fw=copies]"), simulated_trial(), engine)
    repeated = fit("expand copies\n" + model.format("i.arm x"), simulated_trial(), engine)
    assert weighted["n"] == repeated["n"]
    assert weighted["loglik"] == pytest.approx(repeated["loglik"])
    np.testing.assert_allclose(
        weighted["covariance"]["values"], repeated["covariance"]["values"], rtol=1e-6
    )

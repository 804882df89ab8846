"""A small case of each kind of fault that the random trials have found. The data are simulated."""

import numpy as np
import pandas as pd
import pytest

from cross_checks.random_endings import FAULT, reason_for_no_fit
from cross_checks.random_scripts import Trial, random_trial
from cross_checks.support import assert_agrees, fit

# Sites 1 and 2 have arm 0, and site 3 has arm 1.
SITES = pd.DataFrame({
    "site": np.repeat([1, 2, 3], 4), "arm": np.repeat([0, 0, 1], 4),
    "y": [1, 0, 0, 0, 1, 1, 0, 0, 0, 1, 0, 0], "score": [3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8],
})  # fmt: skip


def terms_of(step):
    return {term["name"]: term for term in step["results"]["python"]["terms"]}


def drawn(seed, rows):
    """The data of a random trial. Its size shows that the generator still draws the same."""
    data = random_trial(seed).data
    assert len(data) == rows
    return data


@pytest.mark.parametrize(
    "model", ["regress score", "logit y", "poisson y", "ologit y", "mixed score"]
)
def test_clusters_that_are_also_a_factor_leave_a_variance_of_zero(model):
    step, _ = assert_agrees(f"{model} i.site, vce(cluster site)\ntestparm i.site", SITES)
    for name in ("2.site", "3.site"):
        assert (terms_of(step)[name]["std_error"], terms_of(step)[name]["p_value"]) == (0, None)
    assert any("robust variance is zero for 2.site, 3.site" in note for note in step["notes"])


def test_a_robust_variance_that_cancels_only_in_a_margin():
    _, margins = assert_agrees("regress score i.arm, vce(cluster site)\nmargins arm", SITES)
    # Arm 0's two sums of residuals are -6.5 and 6.5, over 8 rows; the factor is 11/10 * 3/2.
    expected = np.sqrt(1.65 * 2 * 6.5**2) / 8
    assert terms_of(margins)["0.arm"]["std_error"] == pytest.approx(expected)
    assert terms_of(margins)["1.arm"]["std_error"] == 0


def test_a_robust_variance_that_is_small_but_real_is_kept():
    data = pd.DataFrame({"site": [1, 1, 2, 2], "score": [0, 2, 0, 2.002]})
    (step,) = assert_agrees("regress score, vce(cluster site)", data)
    assert terms_of(step)["_cons"]["std_error"] == pytest.approx(0.0005)  # half the means' gap


def test_large_weights_beside_an_infinite_coefficient():
    data = SITES.assign(y=SITES["y"] * (1 - SITES["arm"]), w=1e5)
    (step,) = assert_agrees("poisson y i.arm [pw=w]", data)
    # Arm 0 has 3 events in 8 rows, and arm 1 adds nothing in the limit.
    expected = 1e5 * (3 * np.log(3 / 8) - 3)
    assert step["results"]["python"]["loglik"] == pytest.approx(expected, abs=1e-6)


def test_rows_that_cannot_have_an_event_leave_the_variance_as_it_was():
    data = drawn(384, 68)
    arm = data.loc[data["event"] == 1, "arm"].item()
    whole = fit("melogit event i.arm x || site:", data)
    rest = fit(f"melogit event x if arm == {arm} || site:", data)
    assert whole["terms"]["1.arm"]["status"] == "infinite"
    found, expected = (result["terms"]["var(_cons[site])"] for result in (whole, rest))
    assert found["estimate"] == pytest.approx(expected["estimate"], rel=1e-6)


def test_a_search_does_not_swing_between_a_scale_and_its_mirror_image():
    data = drawn(424, 1255)
    found = fit("meologit grade i.arm x || site:", data)
    assert found["converged"]
    assert found["loglik"] == pytest.approx(fit("ologit grade i.arm x", data)["loglik"], abs=1e-7)


@pytest.mark.parametrize(
    ("seed", "rows", "script"),
    [
        pytest.param(204, 39, "zip relapses i.arm i.stage x age [pw=w], inflate(x)", id="zip edge"),
        pytest.param(360, 172, "zip relapses i.arm x [pw=w], inflate(x)", id="zip peaks"),
        pytest.param(71, 103, "mixed score i.arm x || site:, reml", id="variance near zero"),
        pytest.param(108, 185, "mixed score i.arm || site: x, reml", id="variance peaks"),
        pytest.param(
            338, 3660, "mixed score arm##c.x age || site:, vce(robust)", id="small sandwich"
        ),
        pytest.param(
            76,
            34,
            "mepoisson count arm##c.x age || site: x, intmethod(laplace)",
            id="not quadratic",
        ),
        pytest.param(
            270, 177, "melogit event arm##c.x age || site: || person:", id="false Laplace peak"
        ),
    ],
)
def test_the_engines_reach_the_same_point(seed, rows, script):
    assert_agrees(script, drawn(seed, rows))


@pytest.mark.parametrize("engine", ["python", "r"])
def test_a_variance_that_any_value_would_suit_is_not_estimated(engine):
    data = pd.DataFrame({"g": [1, 2, 3], "y": [0, 0, 1]})
    assert not fit("melogit y || g:", data, engine)["converged"]


@pytest.mark.parametrize("engine", ["python", "r"])
def test_a_solution_that_only_the_nodes_have_is_no_fit(engine):
    data = drawn(621, 47)  # one event; at 7 points the score is zero at a variance of 192
    assert not fit("melogit event i.arm x || person:", data, engine)["converged"]


def test_a_reason_counts_only_if_the_data_bear_it_out():
    def trial(event):
        data = pd.DataFrame({"arm": [0, 0, 1, 1], "x": [1.0, 2, 3, 4], "event": event})
        return Trial("logit event i.arm x", data, "stata", "", data)

    for said, true, false in [
        ("the outcome does not vary", [0, 0, 0, 0], [0, 1, 0, 0]),
        ("there are no failures", [0, 0, 0, 0], [0, 1, 0, 0]),
        ("The model predicts the outcome perfectly", [0, 1, 0, 1], [0, 1, 1, 0]),
    ]:
        assert reason_for_no_fit(trial(true), said) != FAULT
        assert reason_for_no_fit(trial(false), said) == FAULT
    assert reason_for_no_fit(trial([0, 0, 0, 0]), "The Python fit did not converge") == FAULT

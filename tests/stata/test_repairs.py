"""Each kind of slip seen in a published analysis plan, with and without repair."""

import pytest

import bridge
from tests.stata.support import do, refusal, trial

DATA = trial(72, 3)
CLUSTER = "vce(cluster site)"
ORDINAL = "family(ordinal) link(logit)"

# The line as published, and one that Stata accepts for the same model.
SLIPS = {
    "reml on glm": (
        f"glm score base arm, reml robust {CLUSTER} level(95) nolog",
        f"glm score base arm, {CLUSTER}",
    ),
    "comma after cluster": (
        "glm event arm, family(poisson) link(log) robust vce(cluster, site) level(95) eform",
        f"glm event arm, family(poisson) {CLUSTER} eform",
    ),
    "ordinal glm": (
        f"glm grade arm, reml {ORDINAL} vce(cluster, site) level(95) eform",
        f"ologit grade arm, {CLUSTER} or",
    ),
    "group among the options": (
        "meglm score arm##i.week base, reml robust vce(cluster, site) level(95) nolog pid:",
        f"meglm score arm##i.week base || pid:, {CLUSTER}",
    ),
    "meglm with no group": (
        "meglm score arm base, reml robust vce(cluster, site) level(95) nolog",
        f"meglm score arm base, {CLUSTER}",
    ),
    "reml with a robust variance": (
        "mixed score arm##i.week base, reml robust vce(robust) level(95) nolog pid:",
        "mixed score arm##i.week base || pid:, vce(robust)",
    ),
    "reml and robust after bars": (
        "mixed score arm || pid:, reml vce(robust)",
        "mixed score arm || pid:, vce(robust)",
    ),
    "ordinal meglm": (
        f"meglm grade base arm##i.week, reml robust vce(cluster, site) {ORDINAL} eform pid:",
        f"meglm grade base arm##i.week || pid:, {CLUSTER} {ORDINAL} eform",
    ),
    "no comma, and a group on glm": (
        f"glm score arm base reml robust {CLUSTER} level(95) nolog pid:",
        f"meglm score arm base || pid:, {CLUSTER}",
    ),
    "plus, and a space before ##": (
        f"glm score base + arm ##stratum, reml robust {CLUSTER} level(95) nolog",
        f"glm score base arm##stratum, {CLUSTER}",
    ),
    "margin of a continuous arm": (
        "glm event arm, family(poisson) robust eform\nmargin r.arm",
        "glm event i.arm, family(poisson) robust eform\nmargins r.arm",
    ),
    "space inside _b[]": (
        "regress score arm##i.week\nxlincom (_b[1.arm] + _b[1.arm #2.week]) ///\n"
        "(_b[1.arm] + _b[1.arm#3.week]), level(95)",
        "regress score arm##i.week\nxlincom (1.arm + 1.arm#2.week) (1.arm + 1.arm#3.week)",
    ),
}


def figures(step: dict) -> list[float | None]:
    terms = step["results"]["python"]["terms"]
    return [term[name] for term in terms for name in ("estimate", "std_error")]


@pytest.mark.parametrize(("slip", "valid"), SLIPS.values(), ids=SLIPS)
def test_a_slip_is_refused_and_its_repair_is_the_valid_model(slip, valid):
    hint = refusal(slip, DATA).hint
    outcome = bridge.run(slip, DATA, repair=True)
    repaired = outcome.to_dict()["steps"][-1]
    expected = bridge.run(valid, DATA, repair=True).to_dict()["steps"][-1]
    assert expected["repair"] is None
    assert figures(repaired) == pytest.approx(figures(expected))
    assert repaired["results"]["python"]["scale"] == expected["results"]["python"]["scale"]
    record = repaired["repair"]
    assert record["reasons"]
    assert all(line in hint for line in record["repaired"].splitlines())
    assert record["original"] in " ".join(repr(outcome).split())


def test_the_other_reading_of_reml_is_named():
    assert "other reading is REML" in refusal(SLIPS["reml with a robust variance"][0], DATA).hint


def test_reml_is_kept_where_it_is_allowed():
    (step,) = do("mixed score arm, reml pid:", DATA, repair=True).steps
    assert step.command == "mixed score arm || pid:, reml"


@pytest.mark.parametrize("repair", [False, True])
@pytest.mark.parametrize(
    ("script", "placeholder"),
    [
        (f"glm score arm [x₁... x_p] reml robust {CLUSTER} nolog pid:", "[x₁... x_p]"),
        ("regress score arm##week\nxlincom (_b[1.arm]) ... (_b[1.arm #3.week])", "..."),
        ("regress score arm <covariates>", "<covariates>"),
    ],
)
def test_a_placeholder_is_refused_by_name(script, placeholder, repair):
    assert f"{placeholder} is a placeholder" in refusal(script, DATA, repair=repair).cause


def test_repair_does_not_guess_at_other_mistakes():
    assert "scoer not found" in str(refusal("glm scoer arm, reml", DATA, repair=True))

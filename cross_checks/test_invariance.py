"""What must not change a native fit: row order, names of groups, units, and repeated rows."""

from functools import cache

import numpy as np
import pytest

from cross_checks.support import fit, simulated_trial

STSET = "stset time {w}, failure(status == 1)\n"
# {w} is where frequency weights go.
WEIGHTED = [
    "regress score i.arm x {w}, vce(robust)",
    "ivregress 2sls score x (took = arm z) {w}, small vce(cluster site)",
    "glm cost i.arm x {w}, family(gamma) link(log)",
    "logit cured i.arm x {w}, vce(cluster site)",
    "probit cured i.arm x {w}\nmargins, dydx(x)",
    "poisson count i.arm x {w}, exposure(years) vce(robust)",
    "nbreg count i.arm x {w}",
    "zip visits i.arm x {w}, inflate(x) vce(robust)",
    "ologit grade i.arm x {w}, vce(cluster site)",
    STSET + "stcox i.arm x, nohr strata(region) vce(cluster site)",
    STSET + "sts test region, wilcoxon",
    "{w}LOGISTIC REGRESSION cured WITH arm x.",
    "{w}PLUM grade BY arm WITH x.",
    "{w}UNIANOVA score BY arm WITH x /PRINT=PARAMETER.",
]
MODELS = [
    *WEIGHTED,
    STSET + "stcox i.arm x, nohr efron vce(robust)",
    STSET + "stcrreg i.arm x, noshr compete(status == 2) vce(cluster site)",
    "mixed score i.arm x || site: x, covariance(unstructured) reml dfmethod(kroger)",
    "mixed score i.arm x || site: || id:, residuals(ar 1, t(visit)) vce(robust)",
    "melogit cured i.arm x || id:, vce(cluster site)",
    "meologit grade i.arm x || site:",
    "mepoisson count i.arm x || site: x, intmethod(laplace)",
    (
        "GENLIN cured BY arm WITH x /MODEL arm x DISTRIBUTION=BINOMIAL"
        " /REPEATED SUBJECT=id WITHINSUBJECT=visit CORRTYPE=AR(1)."
    ),
]
DATA = simulated_trial(people=60)


def last_command(model):
    return model.splitlines()[-1].removeprefix("{w}").partition(" ")[0].strip(",")


def fitted(model, data, weighted=False):
    dialect = "spss" if model.endswith(".") else "stata"
    weights = {"spss": "WEIGHT BY copies.\n", "stata": "[fw=copies]"}[dialect]
    return fit(model.format(w=weights * weighted), data, dialect=dialect)


@cache
def as_given(model):
    return fitted(model, DATA)


def assert_same(found, expected, unit_of=lambda name: 1):
    assert found["n"] == expected["n"]
    assert found["terms"].keys() == expected["terms"].keys()
    assert found["terms"] or found["statistics"]
    for name, term in expected["terms"].items():
        for figure in ("estimate", "std_error"):
            if term["std_error"] is None:
                assert found["terms"][name][figure] == term[figure]
            else:
                value = found["terms"][name][figure] * unit_of(name)
                assert value == pytest.approx(term[figure], abs=1e-5 * term["std_error"]), name
    assert found["statistics"] == pytest.approx(expected["statistics"], rel=1e-5)


@pytest.mark.parametrize("model", MODELS, ids=last_command)
def test_row_order(model):
    found = fitted(model, DATA.sort_values(["cured", "time", "score"], ascending=False))
    assert_same(found, as_given(model))
    assert found["loglik"] == pytest.approx(as_given(model)["loglik"], abs=1e-7)


@pytest.mark.parametrize(
    "model",
    [model for model in MODELS if any(name in model for name in ("site", "region", "=id"))],
    ids=last_command,
)
def test_relabelled_groups(model):
    shuffled = np.random.default_rng(0).permutation(100)
    relabelled = DATA.assign(
        site=[f'Site "{shuffled[int(site)]}", Ünit' for site in DATA["site"]],
        region=shuffled[DATA["region"].astype(int)],
        id=1e12 - shuffled[DATA["id"].astype(int)] / 2,
    )
    found = fitted(model, relabelled)
    assert_same(found, as_given(model))
    assert found["loglik"] == pytest.approx(as_given(model)["loglik"], abs=1e-7)


@pytest.mark.parametrize("model", [model for model in MODELS if " x" in model], ids=last_command)
def test_a_rescaled_covariate(model):
    unit = 1e-7 if MODELS.index(model) % 2 else 1e8

    def unit_of(name):
        if name.startswith("var(x"):
            return unit**2
        return unit if name in ("x", "inflate:x") or name.startswith("cov(x") else 1

    found, expected = fitted(model, DATA.assign(x=DATA["x"] * unit)), as_given(model)
    assert_same(found, expected, unit_of)
    if expected["loglik"] is not None:
        # The restricted likelihood holds the determinant of X'V^-1 X.
        shift = np.log(unit) * ("reml" in model)
        assert found["loglik"] + shift == pytest.approx(expected["loglik"], abs=1e-7)


@pytest.mark.parametrize("model", WEIGHTED, ids=last_command)
def test_frequency_weights_against_repeated_rows(model):
    data = DATA.assign(copies=DATA["copies"].where(DATA.index % 9 > 0, 0))
    found = fitted(model, data, weighted=True)
    repeated = fitted(model, data.loc[data.index.repeat(data["copies"])])
    assert_same(found, repeated)
    assert found["loglik"] == pytest.approx(repeated["loglik"], abs=1e-7)

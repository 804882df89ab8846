"""Python against R on public data from R's packages."""

import pytest

from cross_checks.support import assert_agrees, r_data

SOUP, RESPIRATORY = ("soup", "ordinal"), ("respiratory", "HSAUR3")
TOENAIL, BLUES = ("toenail", "HSAUR3"), ("BtheB", "HSAUR3")
VETERAN, COLON = ("veteran", "survival"), ("colon", "survival")
LONG_BLUES = "generate id = _n\nreshape long bdi_@m, i(id) j(month)\n"


@pytest.mark.parametrize(
    ("data", "script", "package"),
    [
        (SOUP, "meglm SURENESS i.PROD || RESP:, family(ordinal)", "ordinal::clmm"),
        (
            SOUP,
            "meologit SURENESS PROD##DAY || RESP:, intmethod(laplace) vce(robust)",
            "ordinal::clmm",
        ),
        (
            RESPIRATORY,
            "melogit good i.treatment age || subject:, intmethod(mcaghermite)",
            "lme4::glmer",
        ),
        (RESPIRATORY, "melogit good treatment##centre if month > 1 || subject:, or", "lme4::glmer"),
        # The variance is about 16, where seven points are far from exact.
        (TOENAIL, "melogit good i.treatment##c.time || patientID:", "lme4::glmer"),
        (TOENAIL, "melogit good i.treatment##c.time || patientID:, intpoints(25)", "lme4::glmer"),
    ],
)
def test_generalised_mixed_models_pass_both_comparisons(data, script, package):
    frame = r_data(*data)
    frame = frame.assign(good=frame.get("status", frame.get("outcome", frame.iloc[:, 0])) - 1)
    (step,) = assert_agrees(script, frame)
    assert step["package"]["name"] == package
    assert step["package"]["comparison"]["figures"] > 5


@pytest.mark.parametrize(
    ("data", "script"),
    [
        (RESPIRATORY, "generate good = status - 1\n"
         "glm good i.treatment age, family(poisson) link(log) vce(cluster subject) eform\n"
         "margins r.treatment"),
        (("epilepsy", "HSAUR3"), "glm seizure_rate i.treatment base, f(p) vce(r) level(90)"),
        (BLUES, "glm bdi_2m bdi_pre ib2.treatment##i.drug"),
        (VETERAN, "stset time, failure(status)\nstcox i.trt karno, strata(celltype)"),
        (VETERAN, "stset time, failure(status)\nstcox i.trt##c.karno, efron nohr vce(robust)"),
        (COLON, "stset time if etype == 2, f(status)\nstcox i.rx nodes i.differ, strata(sex)"),
        (COLON, "stset time, failure(status)\nstcox i.rx nodes, strata(etype) vce(cluster id)"),
        (BLUES, LONG_BLUES + "mixed bdi_m bdi_pre i.treatment##i.month || id:"),
        (BLUES, LONG_BLUES + "mixed bdi_m bdi_pre i.treatment##i.month || id:, noconstant reml "
         "residuals(unstructured, t(month)) dfmethod(kroger)\n"
         "lincom 2.treatment + 2.treatment#8.month, small"),
        (("Oats", "nlme"), "mixed yield nitro || Block: || Variety:, reml\nestat icc"),
    ],
)  # fmt: skip
def test_other_models(data, script):
    assert_agrees(script, r_data(*data))

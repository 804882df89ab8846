"""UNIANOVA, GLM and REGRESSION, against base R run live and against algebra."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bridge
from cross_checks.support import in_r, simulated_trial
from cross_checks.test_spss_linear import by_subject
from tests.spss.support import pspp

BETWEEN = "Tests of Between-Subjects Effects"
STANDARDISED = "Standardized Coefficients, Correlations and Collinearity"


def steps(script, data):
    return bridge.run(script, data, dialect="spss").to_dict()["steps"]


def last(script, data):
    """The last result, with its terms and tables as data frames."""
    result = steps(script, data)[-1]["results"]["python"]
    tables = {
        name: pd.DataFrame(table["values"], table["rows"], table["columns"], dtype=float)
        for name, table in result["tables"].items()
    }
    terms = pd.DataFrame(result["terms"], [term["name"] for term in result["terms"]])
    return result | {"tables": tables, "terms": terms}


def with_data(frame, folder, code):
    frame.to_csv(folder / "d.csv", index=False)
    options = 'options(contrasts = c("contr.sum", "contr.poly"))'
    return in_r(f'{options}; d <- read.csv("{folder}/d.csv"); {code}')


def test_sums_of_squares_match_r(tmp_path):
    data = simulated_trial()[["score", "arm", "group", "x"]].dropna()
    expected = with_data(
        data,
        tmp_path,
        "d$a <- factor(d$arm); d$g <- factor(d$group); m <- lm(score ~ x + a * g, d);"
        "ss <- function(m, ...) drop1(m, ...)[-1, 'Sum of Sq'];"
        "list(anova(m)[1:4, 'Sum Sq'], c(ss(m)[1], ss(lm(score ~ x + a + g, d))[2:3], ss(m)[2]),"
        " ss(m, ~ .))",
    )
    for kind, sums in enumerate(expected, 1):
        script = f"UNIANOVA score BY arm group WITH x /METHOD=SSTYPE({kind})."
        table = last(script, data)["tables"][BETWEEN]
        assert list(table.ss[["x", "arm", "group", "arm * group"]]) == pytest.approx(sums)


def test_type_three_sums_and_standardised_coefficients_match_pspp(tmp_path):
    data = simulated_trial()[["score", "arm", "group", "x"]].dropna()
    cases = data.to_csv(sep=" ", header=False, index=False)
    loading = f"DATA LIST LIST /score arm group x.\nBEGIN DATA\n{cases}END DATA.\n"
    glm, regression = "GLM score BY arm group.", "REGRESSION /DEPENDENT score /METHOD=ENTER arm x."
    theirs = pspp(f"{loading}{glm}\n{regression}", tmp_path)
    sums = {row[0].replace("\N{MULTIPLICATION SIGN}", "*"): row[1] for row in theirs[BETWEEN][0]}
    ours = last(glm, data)["tables"][BETWEEN].ss
    for name in ("Corrected Model", "arm", "group", "arm * group", "Error", "Corrected Total"):
        assert ours[name] == pytest.approx(float(sums[name]))
    betas = [float(row[3]) for row in theirs["Coefficients (score)"][0][-2:]]
    table = last(regression, data)["tables"][STANDARDISED]
    assert list(table.beta) == pytest.approx(betas)


def test_a_covariate_far_from_zero_leaves_every_effect_testable():
    data = simulated_trial().assign(far=lambda d: 1e5 + d.x)
    script = "UNIANOVA score BY arm WITH {0} /DESIGN=arm {0} arm*{0} /EMMEANS=TABLES(arm)."
    near, far = (last(script.format(name), data)["tables"] for name in ("x", "far"))
    assert list(far[BETWEEN].df) == list(near[BETWEEN].df)
    assert far[BETWEEN].F["arm * far"] == pytest.approx(near[BETWEEN].F["arm * x"])
    means = "Estimated Marginal Means: arm"
    assert far[means].to_numpy() == pytest.approx(near[means].to_numpy())


def test_an_empty_cell_costs_the_interaction_one_degree_of_freedom():
    data = simulated_trial().dropna(subset=["score", "group"]).query("group != 2 or arm != 1")
    tables = last("UNIANOVA score BY arm group /EMMEANS=TABLES(group).", data)["tables"]
    assert list(tables[BETWEEN].df[["arm", "group", "arm * group"]]) == [1, 2, 1]
    # The arms can be compared only in the groups that have both.
    cells = data[data.group != 2].groupby(["arm", "group"]).score.agg(["mean", "size"])
    gap = cells["mean"][0].sum() - cells["mean"][1].sum()
    assert tables[BETWEEN].ss["arm"] == pytest.approx(gap**2 / (1 / cells["size"]).sum())
    assert list(tables["Estimated Marginal Means: group"].estimate.isna()) == [False, True, False]


def test_marginal_means_weigh_cells_equally_and_pairs_are_adjusted():
    data = simulated_trial().dropna(subset=["score", "group"])
    script = "UNIANOVA score BY arm group /EMMEANS=TABLES(group) COMPARE ADJ(BONFERRONI)."
    tables = last(script, data)["tables"]
    means = data.groupby(["group", "arm"]).score.mean().groupby("group").mean()
    assert list(tables["Estimated Marginal Means: group"].estimate) == pytest.approx(list(means))
    pair = tables["Pairwise Comparisons (Bonferroni): group"].loc["[group=1] - [group=3]"]
    assert pair.estimate == pytest.approx(means[1] - means[3])
    assert pair.p == pytest.approx(min(1, 6 * stats.t.sf(abs(pair.t), len(data) - 6)))
    reach = stats.t.isf(0.025 / 3, len(data) - 6) * pair.std_error
    assert pair.conf_high - pair.estimate == pytest.approx(reach)
    assert tables["Univariate Tests: group"].F["all"] == pytest.approx(tables[BETWEEN].F["group"])


@pytest.mark.parametrize(
    ("kind", "weights"),
    [
        ("SIMPLE", [[1, 0, -1], [0, 1, -1]]),
        ("SIMPLE(1)", [[-1, 1, 0], [-1, 0, 1]]),
        ("DEVIATION", [[2 / 3, -1 / 3, -1 / 3], [-1 / 3, 2 / 3, -1 / 3]]),
        ("DIFFERENCE", [[-1, 1, 0], [-0.5, -0.5, 1]]),
        ("HELMERT", [[1, -0.5, -0.5], [0, 1, -1]]),
        ("REPEATED", [[1, -1, 0], [0, 1, -1]]),
        ("POLYNOMIAL", [np.array([-1, 0, 1]) / 2**0.5, np.array([1, -2, 1]) / 6**0.5]),
    ],
)
def test_contrasts(kind, weights):
    data = simulated_trial()
    tables = last(f"UNIANOVA score BY group /CONTRAST(group)={kind}.", data)["tables"]
    found = tables[f"Contrast Results ({kind.split('(')[0].lower()}): group"].estimate
    assert list(found) == pytest.approx(list(weights @ data.groupby("group").score.mean().values))


def test_weights_are_rounded_and_stand_for_repeated_cases():
    data = simulated_trial()
    script = "UNIANOVA score BY group WITH x /PRINT=HOMOGENEITY DESCRIPTIVE /EMMEANS=TABLES(group)."
    weighted = last(f"WEIGHT BY w.\n{script}", data)["tables"]
    repeated = last(script, data.loc[data.index.repeat(data.w.round())])["tables"]
    for name, table in repeated.items():
        pd.testing.assert_frame_equal(weighted[name], table)


def test_awkward_names_and_levels():
    data = simulated_trial().assign(
        t=lambda d: d.arm - 0.5, p=lambda d: d.x, **{"c.p": lambda d: d.z}
    )
    result = last("UNIANOVA score BY t WITH p c.p /DESIGN=p c.p t p*t.", data)
    names = ["p", "c.p", "[t=-0.5]", "[t=0.5]", "[t=-0.5] * p", "[t=0.5] * p", "Intercept"]
    assert list(result["terms"].index) == names
    assert {"t", "t * p"} < set(result["tables"][BETWEEN].index)


def test_repeated_measures_ancova_matches_r(tmp_path):
    data = by_subject().dropna()
    expected = with_data(
        data,
        tmp_path,
        "d$g <- factor(d$group); m <- lm(cbind(y2, y3, y4) ~ y1 + g, d); less <- update(m, ~ y1);"
        "test <- function(kind) unlist(anova(m, less, X = ~ 1, test = kind)[2, -(1:3)]);"
        "mauchly <- mauchly.test(m, X = ~ 1);"
        "list(within = test('Spherical'), mauchly = c(mauchly$statistic, mauchly$p.value),"
        " multivariate = lapply(c('Pillai', 'Wilks', 'Hotelling-Lawley', 'Roy'), test),"
        " between = drop1(lm(I((y2 + y3 + y4) / sqrt(3)) ~ y1 + g, d))[-1, 'Sum of Sq'])",
    )
    tables = last("GLM y2 y3 y4 BY group WITH y1 /WSFACTOR=time 3.", data)["tables"]
    assert list(tables[BETWEEN].ss[["y1", "group"]]) == pytest.approx(expected["between"])
    sphericity = tables["Mauchly's Test of Sphericity"].loc["time"]
    assert [sphericity.w, sphericity.p] == pytest.approx(expected["mauchly"])
    within = tables["Tests of Within-Subjects Effects"].filter(like="time * group", axis=0)
    assert [within.F.iloc[0], *within.p.iloc[:2]] == pytest.approx(
        [expected["within"][at] for at in (0, 3, 4)]
    )
    multivariate = tables["Multivariate Tests"].filter(like="time * group", axis=0)
    assert multivariate.to_numpy() == pytest.approx(np.array(expected["multivariate"]))
    # Huynh and Feldt (1976) have N where Lecoutre's correction has the residual df plus 1.
    n, g = len(data), sphericity.greenhouse_geisser
    assert sphericity.huynh_feldt == pytest.approx(min(1, (2 * n * g - 2) / (2 * (n - 4 - 2 * g))))


def test_two_within_factors_of_two_levels_are_paired_t_tests():
    data = by_subject().dropna()
    table = last("GLM y1 TO y4 /WSFACTOR=a 2 b 2.", data)["tables"]
    scores = {"a": [1, 1, -1, -1], "b": [1, -1, 1, -1], "a * b": [1, -1, -1, 1]}
    for name, signs in scores.items():
        t = stats.ttest_1samp(data[["y1", "y2", "y3", "y4"]] @ signs, 0).statistic
        found = table["Tests of Within-Subjects Effects"].F[f"{name}: Sphericity Assumed"]
        assert found == pytest.approx(t**2)


def test_regression_blocks_match_r_on_the_cases_of_the_last_block(tmp_path):
    data = simulated_trial()
    expected = with_data(
        data[["score", "arm", "x", "z"]],
        tmp_path,
        "d <- na.omit(d); a <- lm(score ~ arm, d); b <- lm(score ~ arm + x + z, d);"
        "list(n = nrow(d), F = anova(a, b)$F[2], r2 = summary(b)$r.squared - summary(a)$r.squared,"
        " beta = coef(lm(score ~ ., data.frame(scale(d))))[-1], r = cor(d)[1, -1],"
        " vif = diag(solve(cor(d[-1]))))",
    )
    script = "REGRESSION /DEPENDENT score /METHOD=ENTER arm /METHOD=ENTER x z."
    assert [step["results"]["python"]["n"] for step in steps(script, data)] == [expected["n"]] * 2
    result = last(script, data)
    assert result["statistics"]["F_change"] == pytest.approx(expected["F"])
    assert result["statistics"]["r2_change"] == pytest.approx(expected["r2"])
    table = result["tables"][STANDARDISED]
    for column, name in (("beta", "beta"), ("zero_order", "r"), ("vif", "vif")):
        assert list(table[column]) == pytest.approx(expected[name])


def test_the_text_has_value_labels_and_names_what_was_not_computed():
    script = (
        "VALUE LABELS arm 0 'Placebo' 1 'Active'.\n"
        "UNIANOVA score BY arm group /POSTHOC=group(TUKEY) /PLOT=PROFILE(arm*group) TYPE=LINE"
        " /PRINT OPOWER ETASQ /DESIGN=arm group."
    )
    text = str(bridge.run(script, simulated_trial(), dialect="spss"))
    for words in ("[arm=0 Placebo]", "0 (redundant)", "Sig.", "/POSTHOC", "OPOWER"):
        assert words in text


@pytest.mark.parametrize(
    ("script", "named"),
    [
        ("REGRESSION /DEPENDENT score /METHOD=STEPWISE x z", "stepwise"),
        ("REGRESSION /DEPENDENT score /BACKWARD x z", "BACKWARD"),
        ("REGRESSION /MISSING PAIRWISE /DEPENDENT score /ENTER x", "PAIRWISE"),
        ("REGRESSION /REGWGT=w /DEPENDENT score /ENTER x", "REGWGT"),
        ("REGRESSION /DEPENDENT score /ENTER x /ORIGIN", "ORIGIN"),
        ("UNIANOVA score BY arm site /RANDOM=site", "RANDOM"),
        ("UNIANOVA score BY arm /METHOD=SSTYPE(4)", "SSTYPE"),
        ("UNIANOVA score BY arm /DESIGN=arm x", "x is in an effect"),
        ("UNIANOVA score BY arm group /DESIGN=arm /EMMEANS=TABLES(group)", "not in the design"),
        ("UNIANOVA score BY group /CONTRAST(group)=SPECIAL(1 0 -1)", "SPECIAL"),
        ("UNIANOVA score BY arm WITH x /DESIGN=arm arm*x /CONTRAST(arm)=SIMPLE", "covariate"),
        ("GLM score cost BY arm", "several dependent"),
        ("GLM score cost x /WSFACTOR=t 2", "3 dependent"),
        ("GLM score cost x z /WSFACTOR=t 2 /MEASURE=a b", "MEASURE"),
        ("GLM score cost x z /WSFACTOR=a 2 b 2 /WSDESIGN=a b", "WSDESIGN"),
        ("WEIGHT BY copies.\nGLM score cost /WSFACTOR=t 2", "WEIGHT"),
    ],
)
def test_refused_by_name(script, named):
    with pytest.raises(bridge.BridgeError, match=named):
        steps(script + ".", simulated_trial())


def test_a_variable_called_intercept_is_not_the_constant():
    data = simulated_trial()
    usual = last("UNIANOVA score WITH x /PRINT=PARAMETER /DESIGN=x.", data)
    renamed = data.rename(columns={"x": "Intercept"})
    (step,) = steps("UNIANOVA score WITH Intercept /PRINT=PARAMETER /DESIGN=Intercept.", renamed)
    found = {term["name"]: term["estimate"] for term in step["results"]["python"]["terms"]}
    expected = usual["terms"]["estimate"]
    assert found == pytest.approx(
        {"Intercept": expected["x"], "(Intercept)": expected["Intercept"]}
    )

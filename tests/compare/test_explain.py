"""Each cause is planted by a fit in R, run live on simulated data, and must be the one named."""

from dataclasses import replace

import numpy as np
import pytest

from bridge.compare import tolerances
from bridge.compare.comparison import Comparison
from bridge.compare.explain import explain, search
from bridge.compare.step import Outside
from bridge.native.engine import NativeEngine
from bridge.spec import progress
from bridge.spec.errors import FitError
from bridge.spec.printed import Figure, Printed, PrintedTerm
from cross_checks.support import in_r, simulated_trial
from tests.compare.outside import against, steps_of, write

COX = "stset time, failure(died)\nstcox i.arm z"
PLANTS = """
suppressMessages({library(survival); library(lme4); library(sandwich)})
d <- read.csv(FILE); d$g <- factor(d$stage); d$last <- relevel(d$g, "30")
table <- function(fit, v = vcov(fit), b = coef(fit), n = nobs(fit)) list(
  term = I(sub("^(g|last)(?=[0-9])", "stage", names(b), perl = TRUE)), b = I(unname(b)),
  se = I(unname(sqrt(diag(as.matrix(v))))), n = n, loglik = as.numeric(logLik(fit)))
cox <- function(f = ~ arm + z, ...) {
  fit <- suppressWarnings(coxph(update(Surv(time, died) ~ 1, f), d, ...)); table(fit, n = fit$n) }
tight <- glm.control(1e-14, 100)
logit <- function(f, link = "logit", data = d, control = tight)
  suppressWarnings(glm(f, binomial(link), data, control = control))
mixed <- function(fit) table(fit, b = fixef(fit))
glmm <- function(q) mixed(glmer(cured ~ z + (1 | id), d, binomial, nAGQ = q, control = glmerControl(
  "bobyqa", tolPwrss = 1e-12, optCtrl = list(rhoend = 1e-9))))
plain <- logit(cured ~ arm + z); probit <- logit(cured ~ arm + z, "probit")
deviation <- d; contrasts(deviation$g) <- contr.sum(3)
list(
  breslow = cox(ties = "breslow"), efron = cox(), exact = cox(ties = "exact"),
  efron_last = cox(~ last + z), cox_first = cox(~ g + z, ties = "breslow"),
  cox_early = cox(ties = "breslow", init = c(1, -0.4), iter.max = 1),
  efron_robust = cox(robust = TRUE),
  reml = mixed(lmer(score ~ arm + z + (1 | site), d)),
  ml = mixed(lmer(score ~ g + z + (1 | site), d, REML = FALSE)),
  laplace = glmm(1), three = glmm(3),
  logit = table(plain), probit = table(probit),
  hc0 = table(plain, sandwich(plain)),
  unclustered = table(plain, sandwich(plain) * nobs(plain) / (nobs(plain) - 1)),
  last = table(logit(cured ~ last + z)), first = table(logit(cured ~ g + z)),
  continuous = table(logit(cured ~ stage + z)),
  ols_first = table(lm(score ~ g + z, d)), ols_continuous = table(lm(score ~ stage + z, d)),
  early = table(logit(cured ~ arm + z, control = glm.control(maxit = 1))),
  fewer = table(logit(cured ~ arm + z, data = d[!is.na(d$x), ])),
  fewer_two = table(logit(cured ~ arm + z, data = d[!is.na(d$x + d$grade), ])),
  filled = table(logit(cured ~ arm + x, data = transform(d, x = ifelse(is.na(x), 0, x)))),
  float = table(lm(score ~ clock, transform(d, clock = clock_as_float))),
  double = table(lm(score ~ clock, d)),
  polr = local({ fit <- ordinal::clm(factor(grade) ~ arm + z, data = d); table(fit) }),
  nb = table(MASS::glm.nb(count ~ arm + z, d, control = glm.control(1e-12, 100)))
)
"""


@pytest.fixture(scope="module")
def data():
    trial = simulated_trial(people=60)
    clock = np.round(20_000 + trial.z, 2)
    return trial.assign(
        died=1.0 * (trial.status > 0), stage=10 * trial.group, clock=clock,
        clock_as_float=clock.astype(np.float32).astype(float),
    )  # fmt: skip


@pytest.fixture(scope="module")
def planted(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("planted")
    data.to_csv(folder / "d.csv", index=False, float_format="%.17g")
    (folder / "plants.R").write_text(PLANTS.replace("FILE", f'"{folder / "d.csv"}"'))
    fits = in_r(f'source("{folder / "plants.R"}")$value')

    def table(name, digits=".7g", summary=True, edit=lambda rows: None):
        fit = fits[name]
        rest = [fit["n"], f"{fit['loglik']:.6f}"] if summary else ["", ""]
        figures = zip(fit["term"], fit["b"], fit["se"], strict=True)
        rows = [[term, format(b, digits), format(se, digits), *rest] for term, b, se in figures]
        edit(rows)
        return write(folder / "t.csv", [["term", "coef", "se", "N", "loglik"], *rows])

    return table


LOGIT, STAGES = "logit cured arm z", "logit cured i.stage z"
CAUSES = [
    (COX, "efron", "matches Efron ties; the command as written uses Breslow."),
    (COX, "exact", "matches exact ties; the command as written uses Breslow."),
    (f"{COX}, efron", "breslow", "matches Breslow ties; the command as written uses Efron."),
    ("mixed score arm z || site:", "reml", "matches REML; the command as written uses ML."),
    ("mixed score i.stage z || site:, reml", "ml", "matches ML; the command as written uses REML."),
    ("melogit cured z || id:", "laplace", "matches Laplace's approximation; the command as"),
    ("meqrlogit cured z || id:", "three", "matches 3 quadrature points; the command as written"),
    (
        "melogit cured z || id:, intpoints(3)", "three",
        "matches mode-curvature adaptive quadrature (as in lme4 and meqrlogit); the command",
    ),
    ("probit cured arm z", "probit", "matches the expected information; the command as written"),
    ("nbreg count arm z", "nb", "matches the expected information, with alpha taken as known;"),
    (f"{LOGIT}, robust", "hc0", "no small-sample factor; the command as written uses the factor"),
    (LOGIT, "hc0", "matches a robust variance with no small-sample factor; the command"),
    (f"{LOGIT}, robust", "logit", "matches the model-based variance; the command"),
    (f"{LOGIT}, cluster(id)", "unclustered", "matches a robust variance that is not clustered"),
    (STAGES, "last", "matches 30 as the reference level of stage; the command as written uses 10."),
    (STAGES, "continuous", "matches stage entered as continuous; the command as written enters"),
    ("logit cured stage z", "first", "matches stage entered as a factor, with 10 as its reference"),
    ("regress score clock", "float", "matches float storage of clock; the command as written has"),
    (
        "generate f = clock\ndrop clock\nrename f clock\nregress score clock", "double",
        "matches double storage of clock; the command as written has it as float.",
    ),
    (LOGIT, "fewer", "matches a fit without the rows where x is missing; the command"),
    (LOGIT, "fewer_two", "matches a fit without the rows where x or grade is missing;"),
    (
        "stset time, failure(died)\nstcox i.stage z", "efron_last",
        "matches 30 as the reference level of stage together with Efron ties; the command as "
        "written uses 10 and uses Breslow.",
    ),
    (COX, "efron_robust", "Efron ties together with a robust variance with no small-sample"),
    (f"{LOGIT}, cluster(id)", "hc0", "no small-sample factor together with a robust variance that"),
]  # fmt: skip
COXREG = "COXREG time /STATUS=died(1) /CONTRAST (stage)={} /METHOD=ENTER stage z."
LOGISTIC = "LOGISTIC REGRESSION cured /METHOD=ENTER stage z"
GENLIN = "GENLIN cured (REFERENCE=FIRST) {} /MODEL {} DISTRIBUTION=BINOMIAL LINK={}."
SPSS_CAUSES = [
    (COXREG.format("Indicator(3)"), "efron_last", "matches Efron ties;"),
    (COXREG.format("Deviation"), "cox_first", "indicator coding with 10 as the reference level"),
    (f"{LOGISTIC} /CATEGORICAL=stage.", "continuous", "matches stage entered as continuous;"),
    (f"{LOGISTIC}.", "first", "matches stage entered as a factor, with 10 as"),
    (GENLIN.format("BY stage WITH z", "stage z", "LOGIT"), "first", "matches 10 as the reference"),
    (GENLIN.format("WITH stage z", "stage z", "LOGIT"), "last", "as a factor, with 30 as"),
    (GENLIN.format("WITH arm z", "arm z", "PROBIT"), "probit", "matches the expected information"),
    ("PLUM grade WITH arm z.", "polr", "matches the observed information;"),
    ("MIXED score BY stage WITH z /FIXED=stage z /RANDOM=INTERCEPT | SUBJECT(site).", "ml",
     "matches 10 as the reference level of stage together with ML;"),
    ("UNIANOVA score BY stage WITH z /EMMEANS=TABLES(stage).", "ols_first", "matches 10 as the"),
    ("UNIANOVA score BY stage WITH z /EMMEANS=TABLES(stage).", "ols_continuous", "as continuous;"),
    ("REGRESSION /DEPENDENT score /METHOD=ENTER stage z.", "ols_first", "entered as a factor"),
]  # fmt: skip


@pytest.mark.parametrize(
    ("dialect", "script", "plant", "cause"),
    [("stata", *case) for case in CAUSES] + [("spss", *case) for case in SPSS_CAUSES],
    ids=[case[1] for case in CAUSES + SPSS_CAUSES],
)
def test_a_planted_cause_is_the_one_named(data, planted, dialect, script, plant, cause):
    found = against(script, data, planted(plant), dialect)
    assert found.verdict == "differ"
    assert "A refit shows that the table matches" in found.explanation, found.explanation
    assert cause in found.explanation


def test_the_plants_agree_with_their_own_commands(data, planted):
    for script, plant in ((COX, "breslow"), (LOGIT, "logit"), ("ologit grade arm z", "polr")):
        assert against(script, data, planted(plant)).verdict == "agree"


def test_few_digits_cannot_tell_causes_apart(data, planted):
    said = against(LOGIT, data, planted("hc0", ".3f")).explanation
    assert "refits reproduce the table equally" in said
    assert "no small-sample factor" in said and "N/(N-1)" in said


@pytest.mark.parametrize("column", [1, 2, 4], ids=["estimate", "error", "log likelihood"])
def test_no_cause_is_named_if_one_figure_is_not_reproduced(data, planted, column):
    def spoil(rows):
        for row in rows if column == 4 else rows[-1:]:
            row[column] = f"{float(row[column]) * 1.002:.7g}"

    said = against(COX, data, planted("efron", edit=spoil)).explanation
    assert said.startswith("No cause was found") and "Efron" not in said
    assert "ties; " in said and "float storage" in said


def test_a_wrong_standard_error_is_put_after_the_fit(data, planted):
    def spoil(rows):
        rows[1][2] = f"{float(rows[1][2]) * 1.01:.7g}"

    said = against(LOGIT, data, planted("logit", edit=spoil)).explanation
    assert said.startswith("No cause was found") and "The estimates themselves agree" in said


@pytest.mark.parametrize(("script", "plant"), [(LOGIT, "early"), (COX, "cox_early")])
def test_an_early_stop(data, planted, script, plant):
    said = against(script, data, planted(plant)).explanation
    assert "the same model, and that fit stopped early" in said


def test_a_different_model(data, planted):
    said = against(LOGIT, data, planted("probit")).explanation
    assert "So it is a different model" in said and "stopped early" not in said
    said = against(LOGIT, data, planted("probit", summary=False)).explanation
    assert "suggests a different model; a log likelihood in the table would settle it" in said


def test_different_terms(data, planted):
    said = against("logit cured arm w", data, planted("logit")).explanation
    assert "only the table estimates z; only the command as written estimates w." in said


def test_rows_that_only_we_dropped(data, planted):
    said = against("logit cured arm x", data, planted("filled")).explanation
    theirs, ours = data.cured.count(), (data.cured + data.x).count()
    assert said.startswith(f"N is {theirs} in the table and {ours} here. Missing values of x could")


def test_missing_values_that_fit_the_count_alone_are_not_a_cause(data, planted):
    used = data.index[data.cured.notna()]
    decoy = data.z.mask(data.index.isin(used[: data.x[used].isna().sum()]))
    others = data[["cured", "arm", "z"]].assign(decoy=decoy)
    said = against(LOGIT, others, planted("fewer")).explanation
    assert "Missing values of decoy could account" in said and "No refit reproduces" in said
    said = against(LOGIT, others.drop(columns="decoy"), planted("fewer")).explanation
    assert "No one or two variables are missing in just" in said


def test_a_table_on_another_scale_differs_and_is_told_so(data, planted):
    path = planted("breslow")
    path.write_text(path.read_text().replace("coef", "Estimate"))
    found = against(COX, data, path)
    assert found.verdict == "differ" and "if they are read as coefficients" in found.explanation


def test_a_failing_refit_is_counted(data, planted):
    class Failing(NativeEngine):
        def refit(self, request):
            raise FitError("no.") if request.spec.ties == "efron" else ZeroDivisionError

    said = against(COX, data, planted("efron"), engine=Failing()).explanation
    refits = said.partition("ruled out, in ")[2].split()[0]
    assert f"of which {refits} failed" in said


def test_refits_are_bounded_and_reported(data, planted, monkeypatch):
    monkeypatch.setitem(search.MOST_REFITS, "single-level", (2, 2))
    heard = []
    token = progress.listener.set(heard.append)
    said = against(COX, data, planted("efron_robust")).explanation
    progress.listener.reset(token)
    assert [text for text in heard if "refit" in text] == [
        "line 2: refit 1, with Efron ties",
        "line 2: refit 2, with exact ties",
    ]
    assert "The limit of 2 refits left" in said


def explained(step, request, other, name, **more):
    ours, tolerance = step.results["python"], tolerances.SINGLE_LEVEL
    return explain(request, step.display, ours, other, name, tolerance, NativeEngine(), **more)


def test_against_the_r_engine(data):
    import bridge

    theirs = bridge.run(f"{COX}, efron", data, engine="r")._steps[-1].results["r"]
    step, request = steps_of(COX, data)[-1]
    assert "R matches Efron ties" in explained(step, request, theirs, "R")
    spoilt = replace(theirs, statistics={**theirs.statistics, "lr_chi2": 1.0})
    assert "Efron" not in explained(step, request, spoilt, "R")


def test_a_log_keeps_its_own_names_for_another_reference(data):
    """With one factor, the coefficients are differences of means."""
    groups = data.dropna(subset=["score", "stage"]).groupby("stage").score
    means, sizes = groups.mean(), groups.size()
    variance = (groups.var() * (sizes - 1)).sum() / (sizes.sum() - 3)
    rows = {f"{k}.stage": (means[k] - means[20], 1 / sizes[k] + 1 / sizes[20]) for k in (10, 30)}
    terms = tuple(
        PrintedTerm(name, Figure(b, 1e-8), Figure(np.sqrt(variance * share), 1e-8))
        for name, (b, share) in (rows | {"_cons": (means[20], 1 / sizes[20])}).items()
    )
    step, request = steps_of("regress score i.stage", data)[-1]
    said = explained(step, request, Printed("the log", terms=terms), "the log")
    assert (
        "the log matches 20 as the reference level of stage; the command as written uses 10" in said
    )


def test_post_estimation_points_to_its_model(data):
    (model, _), (step, request) = steps_of(f"{LOGIT}\nlincom arm + z", data)
    log = Printed("the log")
    assert "line 1, which was not wholly" in explained(
        step, request, log, "the log", models=[model]
    )
    found = Comparison(tolerances.SINGLE_LEVEL)
    model.outside = Outside("log", log, {"python": found})
    assert "this step's own" in explained(step, request, log, "the log", models=[model])
    found.mismatches.append("N")
    assert "line 1, which differs" in explained(step, request, log, "the log", models=[model])

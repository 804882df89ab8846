"""A simulated trial, and Stata's output for it, with figures from algebra or from R run live."""

import json
import subprocess
from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

from tests.stata.log.layout import CROSS, RULE, Row, g, header, table

SITES, EACH = 12, 6
N = SITES * EACH
LOAD = [
    "import delimited using C:\\trial\\data\\trial.csv, clear asdouble",
    'label define arm 1 "Placebo" 2 "Active drug, low" 3 "Active drug, high"',
    "label values arm arm",
]
ARMS = ["Placebo  ", "Active dr..  ", "Active dr..  "]


def _simulated():
    random = np.random.default_rng(11)
    site, arm = np.repeat(np.arange(SITES), EACH), np.arange(N) % 3 + 1
    base = random.normal(size=N).round(3)
    y = (0.6 * arm + base + 1.5 * random.normal(size=SITES)[site] + random.normal(size=N)).round(3)
    return pd.DataFrame({
        "site": site, "arm": arm, "sex": np.arange(N) // 3 % 2, "baseline_score": base, "y": y,
        "z": (y + random.normal(size=N)).round(3), "time": np.ceil(random.exponential(4, N)),
        "died": (random.random(N) < 0.7) * 1, "visits": random.negative_binomial(2, 0.4, N),
    })  # fmt: skip


DATA = _simulated()
COLUMNS = DATA.assign(
    low=DATA.arm == 2, high=DATA.arm == 3, one=1, low_sex=(DATA.arm == 2) * DATA.sex,
    high_sex=(DATA.arm == 3) * DATA.sex, placebo_sex=(DATA.arm == 1) * DATA.sex,
).astype(float)  # fmt: skip


class LeastSquares:
    def __init__(self, outcome="y", columns=("baseline_score", "low", "high"), rows=None):
        data = COLUMNS if rows is None else COLUMNS[rows]
        self.outcome, self.x, y = outcome, data[[*columns, "one"]].to_numpy(), data[outcome]
        (self.n, self.k), self.df = self.x.shape, len(y) - self.x.shape[1]
        self.b = np.linalg.solve(self.x.T @ self.x, self.x.T @ y)
        self.rss, self.tss = ((y - self.x @ self.b) ** 2).sum(), ((y - y.mean()) ** 2).sum()
        self.v = self.rss / self.df * np.linalg.inv(self.x.T @ self.x)

    def row(self, stub, weights, **settings):
        w = np.eye(self.k)[weights] if isinstance(weights, int) else np.array(weights)
        return Row(stub, w @ self.b, np.sqrt(w @ self.v @ w), self.df, **settings)

    def f(self, *columns):
        b, v = self.b[[*columns]], self.v[np.ix_(columns, columns)]
        f = b @ np.linalg.solve(v, b) / len(columns)
        return f, stats.f.sf(f, len(columns), self.df)

    def output(self, *stubs):
        """A stub that ends in a colon, or is empty, is a heading."""
        stubs = stubs or ("baseline_s~e ", "", "arm :", *ARMS[1:], "", "_cons ")
        columns = iter(range(self.k))
        rows = [s[:-1] if s[-1:] in ":" else self.row(s, next(columns)) for s in stubs]
        mss, df, (f, p) = self.tss - self.rss, self.k - 1, self.f(*range(self.k - 1))
        adjusted = 1 - self.rss / self.df / (self.tss / (self.n - 1))

        def source(name, squares, df):
            return f"{name:>12} |{g(squares, 9):>12}{df:10}{g(squares / df, 9):>12}   "

        return f"""\
      Source |       SS           df       MS      Number of obs   ={self.n:10}
{CROSS[:48]}   F({df}, {self.df})        ={f:10.2f}
{source("Model", mss, df)}Prob > F        ={p:10.4f}
{source("Residual", self.rss, self.df)}R-squared       ={mss / self.tss:10.4f}
{CROSS[:48]}   Adj R-squared   ={adjusted:10.4f}
{source("Total", self.tss, self.n - 1)}Root MSE        ={g((self.rss / self.df) ** 0.5, 5):>10}

{table(self.outcome, rows, letter="t")}"""


def one_way(reml=False):
    """The balanced one-way model, whose two mean squares are independent and sufficient."""
    means = DATA.groupby("site").y.mean()
    df_between, df_within = SITES - reml, N - SITES
    within = ((DATA.y - means[DATA.site].to_numpy()) ** 2).sum() / df_within
    between = EACH * ((means - means.mean()) ** 2).sum() / df_between
    loglik = -0.5 * (
        (N - reml) * (np.log(2 * np.pi) + 1) + df_within * np.log(within)
        + df_between * np.log(between) + reml * np.log(N)
    )  # fmt: skip
    errors = between * (2 / df_between) ** 0.5, within * (2 / df_within) ** 0.5
    site = (between - within) / EACH, np.hypot(*errors) / EACH
    return loglik, (DATA.y.mean(), (between / N) ** 0.5), site, (within, errors[1])


def mixed_output(reml=False, sd=False):
    loglik, mean, *variances = one_way(reml)
    rows = []
    for name, (value, error) in zip(("_cons", "Residual"), variances, strict=True):
        figures = (value**0.5, error / 2 / value**0.5) if sd else (value, error)
        stub = f"{'sd' if sd else 'var'}({name}) ".rjust(29)
        rows.append(str(Row(stub, *figures, log_limits=True)))
    groups = [f"Number of groups  ={SITES:11}", "Obs per group:"]
    groups += [f"{name:>17} ={size:>11}" for name, size in (("min", 6), ("avg", 6.0), ("max", 6))]
    top = header(f"Mixed-effects {'REML' if reml else 'ML'} regression", N, loglik, *groups)
    cross = "-" * 29 + "+" + "-" * 48
    return f"""{top.replace("Log like", "Log restricted-like" if reml else "Log like")}\
{table("y", [Row("_cons ", *mean)])}

{RULE}
  Random-effects parameters  |   Estimate   Std. err.     [95% conf. interval]
{cross}
site: Identity               |
{rows[0]}
{cross}
{rows[1]}
{RULE}"""


_IN_R = """
d <- read.csv(file("stdin"))
kept <- function(fit) list(b = unname(coef(fit)), se = sqrt(unname(diag(vcov(fit)))),
  loglik = as.numeric(logLik(fit)))
library(survival)
cox <- function(ties) coxph(Surv(time, died) ~ factor(arm) + sex, d, ties = ties)
fits <- list(breslow = cox("breslow"), efron = cox("efron"),
  logit = glm(died ~ factor(arm) + sex, binomial, d, control = list(epsilon = 1e-14)))
curve <- summary(survfit(Surv(time, died) ~ 1, d, conf.type = "log-log"), censored = TRUE)
others <- list(ranks = survdiff(Surv(time, died) ~ sex, d)[c("obs", "exp", "chisq")],
  curve = curve[c("time", "n.risk", "n.event", "n.censor", "surv", "std.err", "lower", "upper")])
cat(jsonlite::toJSON(c(lapply(fits, kept), others), digits = NA, auto_unbox = TRUE))
"""


@cache
def from_r():
    command = ["Rscript", "-e", _IN_R]
    done = subprocess.run(command, input=DATA.to_csv(), capture_output=True, text=True, check=True)
    return json.loads(done.stdout)


def ratios_output(model, old=False):
    """Of `i.arm sex`. The old style is Stata 11's: no labels, and no row for the constant."""
    fit = from_r()[model]
    rows = [Row("", b, se, eform=True) for b, se in zip(fit["b"], fit["se"], strict=True)]
    rows = rows[1:] + rows[:1] if model == "logit" else rows
    for row, stub in zip(
        rows, [*(["2  ", "3  "] if old else ARMS[1:]), "sex ", "_cons "], strict=False
    ):
        row.stub = stub
    rows = ["arm ", *rows[:2], "", *rows[2 : 3 if old else 4]]
    title, outcome, heading = (
        ("Logistic regression", "died", "Odds ratio")
        if model == "logit"
        else ("Cox regression", "_t", "Haz. ratio")
    )
    return header(title, N, fit["loglik"]) + table(outcome, rows, heading, old=old)

"""A seed gives a trial: a command with its options, and simulated data for it."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cross_checks.random_data import MOST_ROWS, disguise, simulate, with_gaps

# {x} is the fixed part, {v} a variance option, and {fp}, {fap} are weights of those kinds.
SURVIVAL = "stset days{}, failure(event)\n"
CHEAP = [
    "regress score {x} {fap}, {v}",
    "ivregress 2sls score {x} (took = visit years) {fap}, {small} {v}",
    "glm score {x} {fap}, {v}",
    "glm cost {x} {fp}, family(gamma) link(log) {v}",
    "glm event {x} {fp}, family(poisson) eform {v}",
    "logit event {x} {fp}, {v}",
    "probit event {x} {fp}, {v}",
    "poisson count {x} {fp}, exposure(years) {v}",
    "nbreg count {x} {fp}, {v}",
    "zip relapses {x} {fp}, inflate({inflate}) {v}",
    "ologit grade {x} {fp}, {v}",
    SURVIVAL.format(" {fp}") + "stcox {x}, {v}",
    SURVIVAL.format("") + "stcox {x}, efron strata(site) {v}",
    "stset days, failure(event) enter(time entry)\nstcox {x}, {ties} {v}",
    SURVIVAL.format(" {f}") + "sts test {by}, {rank}\nsts list, by({by})",
    SURVIVAL.format("") + "stci, by({by}) {summary}",
    "ttest score, by(arm) {unequal}\ntabulate stage event, chi2\nsummarize x same, detail",
    "UNIANOVA score BY arm stage WITH {with} /EMMEANS=TABLES(arm) COMPARE.",
    "{weigh}REGRESSION /DEPENDENT score /ENTER arm /ENTER {with}.",
    "{weigh}LOGISTIC REGRESSION event WITH arm stage {with} /CATEGORICAL stage.",
    "{weigh}PLUM grade BY arm stage WITH {with}.",
    "{weigh}GENLIN count BY arm stage WITH {with} /MODEL arm stage {with} DISTRIBUTION=POISSON.",
    (
        "GENLIN event BY arm WITH {with} /MODEL arm {with} DISTRIBUTION=BINOMIAL"
        " /REPEATED SUBJECT=person WITHINSUBJECT=visit CORRTYPE={working}."
    ),
    "{weigh}COXREG days /STATUS=event(1) /CATEGORICAL stage /METHOD=ENTER arm stage {with}.",
    "{weigh}KM days BY arm /STATUS=event(1) /TEST LOGRANK BRESLOW.",
    (
        "{weigh}T-TEST GROUPS=arm(0 1) /VARIABLES=score.\nCROSSTABS arm BY event /STATISTICS=CHISQ"
        " RISK."
    ),
    "mixed score {x} || site:, {v}",
    "mixed score {x} || site: || person:, reml",
]
DEAR = [
    "stset days, failure(status == 1)\nstcrreg {x}, compete(status == 2) {v}",
    "mixed score {x} || site: x, covariance(unstructured) {v}",
    "mixed score {x} || site: x, reml dfmethod({df})",
    "mixed score {x} || person:, {residuals} {reml}",
    "MIXED score BY arm WITH {with} /FIXED=arm {with} {covariance}.",
    "melogit event {x} || site:, {v}",
    "meologit grade {x} || site:, {v}",
    "mepoisson count {x} || site:, {v}",
]
DEAREST = [
    "melogit event {x} || site: || person:, {v}",
    "mepoisson count {x} || site: x, intmethod(laplace)",
    "menbreg count {x} || site:",
]
COMMANDS = CHEAP + DEAR + DEAREST
CHOICES = {
    "x": [
        "i.arm", "i.arm x", "i.arm##i.stage", "i.arm##c.x age", "i.arm ib(last).stage x age",
        "i.arm same x",
    ],
    "v": ["", "", "vce(robust)", "vce(cluster site)"],
    "f": ["", "[fw=copies]"],
    "fp": ["", "", "[fw=copies]", "[pw=w]"],
    "fap": ["", "", "[fw=copies]", "[aw=w]", "[pw=w]"],
    "small": ["", "small"],
    "inflate": ["_cons", "x", "i.arm"],
    "ties": ["breslow", "efron"],
    "by": ["arm", "stage"],
    "rank": ["logrank", "wilcoxon", "tware", "strata(site)"],
    "summary": ["", "p(25)", "rmean"],
    "unequal": ["", "unequal", "welch"],
    "df": ["kroger", "satterthwaite"],
    "reml": ["", "reml", "vce(robust)"],
    "residuals": [
        "noconstant residuals(unstructured, t(visit))", "residuals(ar 1, t(visit))",
        "noconstant residuals(exchangeable)", "noconstant residuals(exponential, t(week))",
        "residuals(independent, by(arm))",
    ],
    "with": ["x", "x age", "same x"],
    "weigh": ["", "", "WEIGHT BY copies.\n"],
    "working": ["INDEPENDENT", "EXCHANGEABLE", "AR(1)"],
    "covariance": [
        "/RANDOM=INTERCEPT | SUBJECT(site)", "/REPEATED=visit | SUBJECT(person) COVTYPE(CS)",
        "/REPEATED=visit | SUBJECT(person) COVTYPE(AR1)",
    ],
}  # fmt: skip
FOLLOW_UPS = [
    "", "", "lincom 1.arm", "testparm i.arm", "margins r.arm", "margins arm", "margins, dydx(*)",
]  # fmt: skip
WORD = re.compile(r"\w+")


@dataclass(frozen=True)
class Trial:
    """`script` and `data` have plain names and numbers. What is checked is their disguise."""

    script: str
    data: pd.DataFrame
    dialect: str
    disguised_script: str
    disguised_data: pd.DataFrame


def _most_rows(random, command):
    """Every model can meet the largest trials, but the dear ones seldom do."""
    usual = 300 if command in DEAREST else 800 if command in DEAR else MOST_ROWS
    return MOST_ROWS if random.random() < 0.1 else usual


def random_trial(seed):
    random = np.random.default_rng(seed)
    command = COMMANDS[seed % len(COMMANDS)]
    dialect = "spss" if command.endswith(".") else "stata"
    script = command.format_map({key: random.choice(among) for key, among in CHOICES.items()})
    if "{x}" in command:
        script += f"\n{random.choice(FOLLOW_UPS)}"
    data = simulate(random, _most_rows(random, command))
    data = with_gaps(random, data, [name for name in data if name in WORD.findall(script)])
    disguised, names = disguise(random, data, text_sites="strata(site)" not in script)
    renamed = WORD.sub(lambda word: names.get(word[0], word[0]), script)
    return Trial(script, data, dialect, renamed, disguised.rename(columns=names))

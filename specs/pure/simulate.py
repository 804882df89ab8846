"""Simulated data for both PUrE trials. Nothing here comes from a real participant or hospital."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import stats

SWL, FURS, PCNL, OTHER, STENT, NEPHROSTOMY = range(1, 7)
BASELINE, PRE, YEAR, EXTRA = -1, 0, 13, 14  # visits; 1 to 12 are the weekly ones
CENTRES = 40
COMPLIERS = 0.86  # The rest have the same treatment, or none, whichever arm they are in.
RECOVERY = 0.75  # What is left of a treatment's toll after each further week.

# For the standard treatment and then FURS, in RCT 1 and then RCT 2. Tolls are those of week 1.
TRUTH = {
    "health_toll": [[0.05, 0.20], [0.35, 0.20]],
    "pain_toll": [[1.0, 2.2], [3.4, 2.2]],
    "relief_toll": [[0.8, 2.0], [3.0, 2.0]],
    "vas_toll": [[4.0, 12.0], [20.0, 12.0]],
    "physical_12w": [[0.0, -1.0], [-2.0, 0.0]],
    "wait_weeks": [[6.0, 10.0], [13.0, 10.0]],
    "fragment_log_odds": [[1.0, -0.5], [-0.7, 0.8]],
    "additional_risk": [[0.34, 0.14], [0.12, 0.32]],
}
_AREA = sum(RECOVERY**week for week in range(12)) - RECOVERY**11 / 2  # under a toll of 1


def _effects(trial: int) -> dict[str, float]:
    gap = {name: own[trial - 1][1] - own[trial - 1][0] for name, own in TRUTH.items()}
    return {"auc": -gap["health_toll"] * _AREA} | gap


# FURS less the standard treatment, among compliers. Times COMPLIERS, the effect of allocation.
EFFECTS = {1: _effects(1), 2: _effects(2)}

Random = np.random.Generator
Numbers: TypeAlias = np.ndarray | pd.Series


def _blank(random: Random, values: Any, share: float) -> np.ndarray:
    return np.where(random.random(len(values)) < share, np.nan, values)


def _dates(days: Numbers) -> np.ndarray:
    dates = pd.Timestamp("2016-05-01") + pd.to_timedelta(np.asarray(days, dtype=float), unit="D")
    return np.asarray(dates.strftime("%Y-%m-%d"))


def _people(random: Random, size: int) -> pd.DataFrame:
    """With what the trial never sees. Days count from the opening of recruitment."""
    n, trial = 2 * size, np.repeat([1, 2], size)
    arm, shares = random.integers(2, size=n), np.linspace(1, 4, CENTRES)
    centre = random.choice(CENTRES, n, p=shares / shares.sum())
    standard = np.where(trial == 1, SWL, PCNL)
    kind = random.choice(5, n, p=[COMPLIERS, 0.03, 0.04, 0.01, 0.06])
    first = np.choose(kind, [np.where(arm, FURS, standard), FURS, standard, OTHER, 0])
    people = pd.DataFrame({
        "id": np.arange(1, n + 1), "trial": trial, "centre": centre + 1, "arm": arm, "first": first,
        "randomised": random.integers(1950, size=n), "stubborn": random.normal(size=n),
        "frailty": random.gamma(2.5, 0.4, n) * random.gamma(100, 0.01, CENTRES)[centre],
        "size": np.where(trial == 1, random.uniform(4, 10, n), 25 - 14.9 * random.beta(2, 1, n)),
    })  # fmt: skip
    for name, values in TRUTH.items():
        people[name] = np.array(values)[trial - 1, (first == FURS).astype(int)]
    people.loc[first == 0, [name for name in TRUTH if name.endswith("toll")]] = 0.0
    wait = np.ceil(random.gamma(4, 7 * people.wait_weeks / 4)).clip(3, 270)
    people["start"] = people.randomised + wait
    people["untreated"] = np.where(first, np.nan, random.choice(4, n, p=[0.4, 0.3, 0.25, 0.05]) + 1)
    late_death = np.where(
        random.random(n) < 0.004, people.start + random.integers(20, 90, n), np.nan
    )
    people["died"] = np.where(people.untreated == 4, people.start - 2, late_death)
    leaves = (random.random(n) < 0.03) & people.died.isna()
    people["withdrew"] = np.where(leaves, people.start + random.integers(1, 95, n), np.nan)
    people["end"] = people[["died", "withdrew"]].min(axis=1).fillna(np.inf)
    return people


def _participants(random: Random, people: pd.DataFrame) -> pd.DataFrame:
    n = len(people)
    male, bmi = random.random(n) < 0.6, 17 + random.gamma(4, 3.1, n)
    height = random.normal(163 + 13 * male, 7)
    depth = 30 + 2.5 * bmi + random.normal(0, 12, n)
    nominal = people.start.where(people.untreated < 4)
    return people[["id", "trial", "centre", "arm"]].assign(
        randomised_on=_dates(people.randomised),
        excluded=random.binomial(1, 0.008, n),
        sex=2 - male,
        age=(18 + 70 * random.beta(3.5, 3.2, n)).round(),
        height=height.round(),
        weight=_blank(random, (bmi * height**2 / 1e4).round(1), 0.08),
        previous=_blank(random, random.binomial(1, 0.45, n), 0.02),
        d1=people["size"].round(1),
        d2=_blank(random, (people["size"] * random.uniform(0.55, 1, n)).round(1), 0.02),
        d3=_blank(random, (people["size"] * random.uniform(0.55, 1, n)).round(1), 0.04),
        hounsfield=_blank(random, random.gamma(9, 85 + 15 * people.trial).round(), 0.06),
        **{
            f"skin{angle}": _blank(random, (depth + random.normal(0, 6, n)).round(), 0.03)
            for angle in (0, 45, 90)
        },
        untreated=people.untreated,
        nominal_on=_dates(nominal),
        withdrew_on=_dates(people.withdrew),
        died_on=_dates(people.died),
    )


def _returned(random: Random, people: pd.DataFrame) -> pd.DataFrame:
    """A row for each questionnaire that came back. The less healthy stop sooner."""
    stops = random.random(len(people)) < 0.12 + 0.06 * people.frailty
    people = people.assign(last=np.where(stops, random.integers(0, 12, len(people)), np.inf))
    rows = people.merge(pd.DataFrame({"visit": range(BASELINE, EXTRA + 1)}), how="cross")
    n, visit = len(rows), rows.visit
    rows["day"] = np.select(
        [visit == BASELINE, visit == PRE, visit == YEAR, visit == EXTRA],
        [
            rows.randomised,
            rows.start,
            rows.randomised + 365 + random.integers(21, size=n),
            random.integers(rows.randomised + 1, rows.start + 84),
        ],
        rows.start + 7 * visit + random.choice(3, n, p=[0.7, 0.2, 0.1]),
    )
    chance = visit.map({BASELINE: 0.98, PRE: 0.85, YEAR: 0.8, EXTRA: 0.08}).fillna(0.9)
    is_back = (random.random(n) < chance) & (visit <= rows["last"]) & (rows.day < rows.end)
    return rows[is_back].reset_index(drop=True)


def _questionnaires(random: Random, people: pd.DataFrame) -> pd.DataFrame:
    """The index is drawn at random around the burden of the answers: it is no value set."""
    rows = _returned(random, people)
    n, weeks = len(rows), ((rows.day - rows.start) / 7).round()
    left = np.where(rows.day > rows.start, RECOVERY ** (weeks - 1).clip(0), 0)
    burden = random.poisson((0.2 * rows.frailty + left * rows.health_toll) / 0.06)
    steps = np.ceil(0.55 * random.multinomial(burden, [0.15, 0.07, 0.23, 0.35, 0.2])).clip(0, 4)
    domains = ("mobility", "selfcare", "activities", "discomfort", "anxiety")
    items = pd.DataFrame(
        {name: _blank(random, 1 + own, 0.003) for name, own in zip(domains, steps.T, strict=True)}
    )
    index = (1 - random.gamma(20 * burden, 0.003)).clip(-0.5).round(3)

    def score(most: int, usual: float, toll: Numbers) -> np.ndarray:
        return random.binomial(most, ((usual * rows.frailty + left * toll) / most).clip(0, 1))

    pain, has_sf12 = score(10, 1.8, rows.pain_toll), rows.visit.isin([BASELINE, PRE, 12, YEAR])
    physical = 53 - 8 * rows.frailty + (rows.visit == 12) * rows.physical_12w
    return pd.concat([rows[["id", "visit"]], items], axis=1).assign(
        completed_on=_dates(rows.day),
        health=np.where(items.notna().all(axis=1), index, np.nan),
        vas=_blank(random, 100 - 5 * score(20, 4.5, rows.vas_toll / 5), 0.01),
        pain=_blank(random, pain, 0.01),
        stone_pain=_blank(random, random.random(n) < 0.2 + 0.08 * pain, 0.02),
        relief=_blank(random, score(7, 1.0, rows.relief_toll), 0.02),
        pcs=_blank(random, random.normal(physical.where(has_sf12), 6).round(1), 0.04),
        mcs=_blank(random, random.normal(54 - 6 * rows.frailty.where(has_sf12), 7).round(1), 0.04),
    )


def _procedures(random: Random, people: pd.DataFrame) -> pd.DataFrame:
    n, first = len(people), people["first"]

    def some(chosen: Numbers, kind: Any, day: Any) -> pd.DataFrame:
        return people[["id", "end"]].assign(procedure=kind, day=day, planned=0)[chosen]

    need = stats.norm.cdf(0.8 * people.stubborn + 0.6 * random.normal(size=n))
    again = first.map({SWL: 0.7, FURS: 0.25}).fillna(0) > random.random(n) * 2 * (1 - need)
    needs_more = need > 1 - people.additional_risk
    kind = random.choice([SWL, FURS, PCNL, OTHER, STENT], n, p=[0.25, 0.5, 0.1, 0.05, 0.1])
    is_early = random.random(n) < 0.55
    later = np.where(is_early, random.integers(60, 81, n), random.integers(88, 300, n))
    more = pd.concat([
        some(needs_more, kind, people.start + later),
        some(needs_more & (random.random(n) < 0.2), FURS, people.start + later + 45),
    ])  # fmt: skip
    more["planned"] = (more.day > people.randomised.to_numpy()[more.index] + 365).astype(int)
    rows = pd.concat([
        some(first > 0, first, people.start),
        some(again, first, people.start + random.integers(32, 43, n)),
        some(first.isin([FURS, PCNL]) & (random.random(n) < 0.5), STENT, people.start),
        some((first == PCNL) & (random.random(n) < 0.6), NEPHROSTOMY, people.start),
        more,
    ]).query("day < end").sort_values(["id", "day"], kind="stable")  # fmt: skip

    def detail(kind: int, values: list[int]) -> np.ndarray:
        is_done = (rows.procedure == kind) & (rows.planned == 0)
        return np.where(is_done, random.choice(values, len(rows)), np.nan)

    return rows.assign(
        sheath=detail(FURS, [0, 1, 1]),
        digital=detail(FURS, [0, 1]),
        mobile=detail(SWL, [0, 0, 1]),
        track=detail(PCNL, [16, 18, 24, 26, 30]),
    ).reset_index(drop=True)


def _reviews(random: Random, people: pd.DataFrame) -> pd.DataFrame:
    """Clinic forms near weeks 4, 8 and 12, and the form at 12 months."""
    rows = people.merge(pd.DataFrame({"week": [4, 8, 12, 52]}), how="cross")
    n, is_year = len(rows), rows.week == 52
    day = np.where(
        is_year, rows.randomised + 365, rows.start + 7 * rows.week + random.integers(-3, 4, n)
    )
    latent = rows.fragment_log_odds + 1.5 * rows.stubborn + random.logistic(size=n)
    latent += 0.08 * (rows["size"] - 8 * rows.trial) - 0.1 * rows.week.clip(0, 20)
    grade = np.digitize(latent, [-0.8, 0.2, 1.6])
    largest = random.uniform(np.choose(grade, [0, 0.5, 2, 4.1]), np.choose(grade, [0, 1.9, 4, 8]))
    imaged = (random.random(n) < 0.88) & ~is_year
    forms = pd.DataFrame({
        "id": rows.id, "form": 1 + is_year, "seen_on": _dates(day),
        "imaged": np.where(is_year, np.nan, imaged),
        "passed": np.where(imaged | is_year, np.nan, grade == 0),
        "present": np.where(imaged, grade > 0, np.nan),
        "fragments": np.where(imaged, grade > 0, np.nan),
        "largest": np.where(imaged & (grade > 0), largest.round(1), np.nan),
        "cleared": np.where(is_year, grade < 2, np.nan),
        "further": _blank(random, random.random(n) < np.choose(grade, [0, 0, 0.2, 0.75]), 0.01),
    })  # fmt: skip
    attends = random.random(n) < rows.week.map({4: 0.6, 8: 0.4, 12: 0.85, 52: 0.92})
    return forms[attends & (day < rows.end)]


def _events(random: Random, procedures: pd.DataFrame) -> pd.DataFrame:
    """Clavien grades I, II, IIIa, IIIb, IVa, IVb and V are coded 1 to 7."""
    done = procedures[(procedures.procedure <= OTHER) & (procedures.planned == 0)]
    rate = done.procedure.map({SWL: 0.12, FURS: 0.24, PCNL: 0.4, OTHER: 0.24})
    rows = done.loc[done.index.repeat(random.poisson(rate))]
    n = len(rows)
    day = rows.day + np.ceil(random.exponential(np.where(random.random(n) < 0.85, 6, 70)))
    grade = 1 + random.choice(6, n, p=[0.36, 0.32, 0.14, 0.13, 0.04, 0.01])
    terms = ["Bleeding", "Pain", "Ureteric obstruction", "Urinary infection"]
    return pd.DataFrame({
        "id": rows.id, "began_on": _dates(day),
        "term": random.choice(terms, n, p=[0.15, 0.35, 0.15, 0.35]), "clavien": grade,
        "related": random.binomial(1, 0.92, n),
        "serious": ((grade > 2) | (random.random(n) < 0.15)).astype(int),
    })[day < rows.end]  # fmt: skip


def simulate(seed: int = 2022, size: int = 522) -> dict[str, pd.DataFrame]:
    """`size` participants in each trial."""
    random = np.random.default_rng(seed)
    people = _people(random, size)
    procedures = _procedures(random, people)
    done_on = _dates(procedures.day.where(procedures.planned == 0))
    frames = {
        "participants": _participants(random, people),
        "questionnaires": _questionnaires(random, people),
        "procedures": procedures.drop(columns=["day", "end"]).assign(done_on=done_on),
        "reviews": _reviews(random, people),
        "events": _events(random, procedures),
    }
    return {name: frame.convert_dtypes().reset_index(drop=True) for name, frame in frames.items()}

"""Simulated data for LIFT, as they would leave its database. No row is a real person."""

from typing import Any

import numpy as np
import pandas as pd

EFFECTS: dict[str, Any] = {
    # Mean differences from usual care at 56 weeks, as (CBA, PEP). Other scores have none.
    "at_56_weeks": {
        "chalder": (-2.4, -3.0), "fss": (-0.5, -0.6), "braf": (-5.0, -6.0),
        "depression": (-0.8, -1.2), "mcs": (2.5, 3.0), "sleep": (-1.0, -1.5),
        "limiting": (-3.0, -2.0),
    },
    "share_by_week": {0: 0.0, 10: 0.6, 28: 1.0, 56: 1.0},
    # The effect on Chalder is in proportion to engagement, whose mean in a therapy arm is this.
    "mean_engagement": 0.9 * 7.0,
    "chalder_per_limiting": 0.3,  # at 56 weeks, for a point of limiting behaviour at 28
    "global_odds_ratio": (2.5, 3.0),  # given the participant, at every follow-up
    "preference": (0.25, 0.35, 0.10, 0.30),  # CBA, PEP, usual care, none; whatever the arm
}  # fmt: skip
INVITED, RANDOMISED, CENTRES = 1400, 375, 6
WEEKS = np.array([0, 10, 28, 56])
# The mean and SD at baseline. A negative SD marks a score on which higher is better.
SCORES = {
    "chalder": (21, 4), "fss": (5.2, 0.9), "braf": (39, 11), "anxiety": (8.5, 3.6),
    "depression": (7.5, 3.2), "pcs": (36, -9), "mcs": (42, -9), "pain": (5.3, 2),
    "sleep": (12.5, 3.8), "vla": (20, 7), "work": (4.5, 2), "activity": (5.5, 2),
    "bipq": (46, 10), "all_or_nothing": (18, 4), "limiting": (22, 4), "disease": (5.4, 2),
}  # fmt: skip
Random = np.random.Generator
Scores = dict[str, np.ndarray]  # a row a participant, and a column a visit


def _dates(days: np.ndarray) -> np.ndarray:
    return (np.datetime64("2017-10-02") + days.astype(int)).astype(str)


def _code(random: Random, *shares: float, size: int = RANDOMISED) -> np.ndarray:
    return 1 + random.choice(len(shares), size, p=shares)


def _blanked(random: Random, values: np.ndarray, share: float) -> np.ndarray:
    return np.where(random.random(values.shape) < share, np.nan, values)


def _minimise(random: Random, *factors: np.ndarray) -> np.ndarray:
    """The arm with the fewest like participants; one time in five, either of the others."""
    arms = np.zeros(RANDOMISED, int)
    for at in range(RANDOMISED):
        alike = sum(np.bincount(arms[:at][own[:at] == own[at]], minlength=3) for own in factors)
        best = np.argmin(alike + random.random(3))
        arms[at] = (best + (random.random() < 0.2) * random.integers(1, 3)) % 3
    return arms


def _untreated(random: Random, centre: np.ndarray) -> Scores:
    def lasting_and_passing(lasting: float, passing: float) -> np.ndarray:
        shape = RANDOMISED, len(WEEKS)
        return random.normal(0, lasting, (RANDOMISED, 1)) + random.normal(0, passing, shape)

    fatigue, scores = lasting_and_passing(0.55, 0.3), {}
    for name, (mean, sd) in SCORES.items():
        # Nothing unmeasured links the mediator with fatigue.
        shared = lasting_and_passing(0.55, 0.3) if name == "limiting" else fatigue
        later = (random.normal(0, 0.15, CENTRES)[centre - 1, None] - 0.25) * (WEEKS > 0)
        scores[name] = mean + sd * (shared + lasting_and_passing(0.55, 0.55) + later)
    return scores


def _treat(scores: Scores, arm: np.ndarray, engagement: np.ndarray) -> None:
    limiting = scores["limiting"][:, 2]
    scores["chalder"][:, 3] += EFFECTS["chalder_per_limiting"] * (limiting - limiting.mean())
    shares = [EFFECTS["share_by_week"][week] for week in WEEKS]
    for name, effects in EFFECTS["at_56_weeks"].items():
        dose = engagement / EFFECTS["mean_engagement"] if name == "chalder" else 1
        scores[name] += np.outer(np.array([0, *effects])[arm] * dose, shares)


def _items(random: Random, total: np.ndarray, widths: list[int]) -> np.ndarray:
    """Each total's points, dealt at random among items that run from 0 to their widths."""
    order = random.random((total.size, sum(widths))).argsort(axis=1)
    dealt = order < total.reshape(-1, 1).round()
    return np.add.reduceat(dealt.astype(float), np.cumsum([0, *widths[:-1]]), axis=1)


def _questionnaires(random: Random, scores: Scores) -> dict[str, np.ndarray]:
    def dealt(name: str, count: int, low: int, high: int, times: int = 1) -> np.ndarray:
        return low + _items(random, times * scores[name] - count * low, [high - low] * count)

    hads = np.stack([dealt("anxiety", 7, 0, 3), dealt("depression", 7, 0, 3)], axis=2)
    bipq = dealt("bipq", 8, 0, 10)
    bipq[:, [2, 3, 6]] = 10 - bipq[:, [2, 3, 6]]
    forms = {
        "cf": dealt("chalder", 11, 0, 3),
        "fs": dealt("fss", 9, 1, 7, times=9),
        "braf": _items(random, scores["braf"], [10, 7, 2] + [3] * 17),
        "hads": hads.reshape(-1, 14),
        "sleep": dealt("sleep", 4, 0, 5),
        "vla": dealt("vla", 14, 0, 3),
        "bipq": bipq,
        "briq": np.hstack([dealt("all_or_nothing", 6, 1, 5), dealt("limiting", 7, 1, 5)]),
    }
    columns = {}
    for name, answers in forms.items():
        careless = random.random((len(answers), 1)) < 0.02
        skipped = random.random(answers.shape) < np.where(careless, 0.35, 0.006)
        if name == "hads":
            skipped[:: len(WEEKS)] = False  # needed for minimisation
        for at, item in enumerate(np.where(skipped, np.nan, answers).T, 1):
            columns[f"{name}{at}"] = item
    return columns


def _visits(random: Random, people: pd.DataFrame, scores: Scores, day: np.ndarray) -> pd.DataFrame:
    size, week = RANDOMISED * len(WEEKS), np.tile(WEEKS, RANDOMISED)

    def each(values: Any) -> np.ndarray:
        return np.repeat(np.asarray(values), len(WEEKS))

    def rating(name: str) -> np.ndarray:
        return _blanked(random, scores[name].ravel().round().clip(0, 10), 0.01)

    employed = each(people["employment"] <= 2)
    hours = each(np.where(people["employment"] == 1, 38, 20))
    absent = random.binomial(hours, random.beta(0.25, 2.5, size))
    better = each(np.log([1, *EFFECTS["global_odds_ratio"]])[people["arm"]])
    better += each(random.normal(0, 1.2, RANDOMISED)) + random.logistic(size=size)
    better += each(random.normal(0, 0.35, CENTRES)[people["centre"] - 1])
    change = 1 + np.digitize(better, [-3.8, -2.4, -1.0, 1.0, 2.4, 3.8])
    late = np.where(week > 0, random.gamma(2, 3, size) - 5, 0).round()
    ends = np.isin(week, (0, 56))
    return pd.DataFrame({
        "id": each(people["id"]), "week": week, "visit_date": _dates(each(day) + 7 * week + late),
        **_questionnaires(random, scores),
        "pcs": _blanked(random, scores["pcs"].ravel().round(1).clip(10, 70), 0.03),
        "mcs": _blanked(random, scores["mcs"].ravel().round(1).clip(10, 70), 0.03),
        "pain": rating("pain"), "disease_activity": rating("disease"),
        "wpai1": employed.astype(int),
        "wpai2": _blanked(random, np.where(employed, absent, np.nan), 0.02),
        "wpai3": np.where(employed, random.binomial(1, 0.1, size) * 7, np.nan),
        "wpai4": np.where(employed, hours - absent, np.nan),
        "wpai5": np.where(employed & (absent < hours), rating("work"), np.nan),
        "wpai6": rating("activity"),
        "health_change": _blanked(random, np.where(week > 0, change, np.nan), 0.01),
        "health": 1 + np.digitize(-scores["pcs"].ravel(), [-56, -48, -38, -28]),
        "charlson": each(1 + random.poisson(0.5, RANDOMISED)),
        "crp": _blanked(random, random.lognormal(1.3, 0.9, size).round(1), 0.08),
        "esr": _blanked(random, np.ceil(random.lognormal(2.5, 0.7, size)), 0.1),
        "wpi": _blanked(
            random, np.where(ends, random.binomial(19, random.beta(2, 4, size)), np.nan), 0.02
        ),
        "ssi": np.where(ends, random.binomial(12, 0.55, size), np.nan),
    })  # fmt: skip


def _characteristics(random: Random) -> pd.DataFrame:
    n = RANDOMISED
    diagnosis = _code(random, 0.52, 0.14, 0.2, 0.14)
    wish = _code(random, *EFFECTS["preference"])
    ticks = {
        f"prefers_{name}": (wish == at).astype(float)
        for at, name in enumerate(("cba", "pep", "usual"), 1)
    }
    # Of those with no preference, some tick two boxes and some leave the question out.
    slip = np.where(wish == 4, random.random(n), 1)
    for name, ticked in ticks.items():
        ticked[slip < 0.1] = name != "prefers_usual"
        ticked[slip < 0.05] = np.nan
    return pd.DataFrame({
        "id": np.arange(1, n + 1), "centre": _code(random, 0.22, 0.2, 0.17, 0.15, 0.14, 0.12),
        "diagnosis": diagnosis, "female": random.binomial(1, 0.75, n),
        "marital": _blanked(random, _code(random, 0.15, 0.55, 0.06, 0.1, 0.03, 0.11), 0.01),
        "employment": _code(random, 0.3, 0.18, 0.02, 0.14, 0.04, 0.02, 0.28, 0.02),
        "education": _blanked(random, _code(random, 0.27, 0.05, 0.28, 0.26, 0.14), 0.01),
        "ethnicity": _blanked(random, _code(random, 0.7, 0.22, 0.03, 0.05), 0.02),
        "long_fatigue": 1, "fatigue_level": 6 + random.binomial(4, 0.35, n),
        "active_days": _blanked(random, random.binomial(7, random.beta(1.2, 2, n)), 0.02),
        "tsh": random.lognormal(0.5, 0.4, n).round(2), "egfr": random.normal(85, 14, n).round(),
        "haemoglobin": random.normal(134, 11, n).round(),
        **{
            name: _blanked(random, random.binomial(1, np.where(diagnosis == code, high, 0.08)), 0.2)
            for name, code, high in (
                ("rf", 1, 0.7), ("ccp", 1, 0.65), ("ana", 2, 0.95), ("b27", 3, 0.85),
                ("erosive", 1, 0.4),
            )
        },
        "disease_years": _blanked(random, random.gamma(1.6, 7, n).round(1) + 0.3, 0.03),
        **ticks, "positive": np.where(wish < 4, random.binomial(10, 0.75, n), np.nan),
    })  # fmt: skip


def _events(random: Random, people: pd.DataFrame) -> pd.DataFrame:
    ids = np.repeat(people["id"].to_numpy(), random.poisson(0.1, RANDOMISED))
    return pd.DataFrame({
        "id": ids, "serious": random.binomial(1, 0.7, len(ids)),
        "category": _code(random, 0.35, 0.25, 0.15, 0.25, size=len(ids)),
        "expected": 0, "fatal": 0,
    })  # fmt: skip


def simulate(seed: int = 1) -> dict[str, pd.DataFrame]:
    random, n = np.random.default_rng(seed), RANDOMISED
    people, day = _characteristics(random), np.sort(random.integers(0, 720, n))
    scores = _untreated(random, people["centre"].to_numpy())
    depressed = scores["depression"][:, 0].round() > 10
    people["arm"] = arm = _minimise(random, people["diagnosis"].to_numpy(), depressed)
    people["randomised_date"] = _dates(day)
    born = _dates(day - 365.25 * random.normal(57, 12, n).clip(19, 88))
    people["birth_date"] = np.where(random.random(n) < 0.01, "", born)
    people["excluded"] = random.binomial(1, 0.01, n)

    started = (arm > 0) & (random.random(n) < 0.9)
    engagement = started * random.binomial(10, random.beta(3.5, 1.5, n))
    sessions = started * (1 + random.binomial(7, 0.3 + 0.065 * engagement))
    people["sessions"] = np.where(arm > 0, sessions, np.nan)
    for time, unrated in ((4, 0.04), (8, 0.2)):
        rating = np.where(started, engagement, np.nan)
        people[f"engagement{time}"] = _blanked(random, rating, unrated)
    _treat(scores, arm, engagement)

    # Missing at random: those who were more tired at one visit are likelier to leave by the next.
    risk = np.where(arm > 0, 0.06, 0.045)[:, None] * np.exp(0.1 * (scores["chalder"][:, :3] - 20))
    gone = np.column_stack([np.zeros(n), random.random((n, 3)) < risk]).cumsum(axis=1) > 0
    gone[people["excluded"] == 1, 1:] = True
    people["left_before"] = np.where(gone[:, 3], WEEKS[gone.argmax(axis=1)], np.nan)
    people["left_reason"] = np.where(gone[:, 3], _code(random, 0.45, 0.55), np.nan)
    seen = ~gone & ((random.random(gone.shape) > 0.03) | (WEEKS == 0))

    answers = 1 + _items(random, random.normal(np.where(arm > 0, 19, 13), 4), [3] * 8)
    answers[:, [0, 3, 6, 7]] = 5 - answers[:, [0, 3, 6, 7]]
    answers[random.random(answers.shape) < 0.01] = 99
    people[[f"csq{at}" for at in range(1, 9)]] = np.where(seen[:, [2]], answers, np.nan)

    fates = np.concatenate([np.zeros(n, int), _code(random, 0.5, 0.3, 0.2, size=INVITED - n)])
    return {
        "screening": pd.DataFrame(
            {"number": 1 + np.arange(INVITED), "outcome": random.permutation(fates)}
        ),
        "enrolled": people.convert_dtypes(),
        "forms": _visits(random, people, scores, day)[seen.ravel()].convert_dtypes(),
        "reports": _events(random, people),
    }

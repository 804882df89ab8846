"""Simulated data for MIRAGE, as they would leave its database. No row is a real person."""

from typing import Any

import numpy as np
import pandas as pd

# A pair is (TAU, FIT + TAU). Effects are those of allocation, whatever sessions were attended.
EFFECTS: dict[str, Any] = {
    "baseline_grams": 1200,  # a week, on average
    "relapse_by_180": (0.75, 0.5),  # at a constant hazard
    "relapsed_drinking": 0.6,  # as a share of baseline; the others drink nothing
    "readmitted_by_180": (0.5, 0.35),
    "sadq": -6.0,  # FIT + TAU less TAU, at every follow-up
    "wemwbs": 4.0,
}
DAYS = np.array([0, 28, 90, 180])
SESSION_DAYS = np.array([2, 9, 16, 24, 42, 56, 84, 126, 174])
Random = np.random.Generator


def _dates(days: Any) -> np.ndarray:
    days = np.asarray(days, float)
    text = (np.datetime64("2021-04-01") + np.nan_to_num(days).astype(int)).astype(str)
    return np.where(np.isnan(days), "", text)


def _code(random: Random, size: Any, *shares: float) -> np.ndarray:
    return 1 + random.choice(len(shares), size, p=shares)


def _blanked(random: Random, values: np.ndarray, share: float) -> np.ndarray:
    return np.where(random.random(values.shape) < share, np.nan, values)


def _numbered(name: str, columns: np.ndarray) -> dict[str, np.ndarray]:
    return {f"{name}{at}": column for at, column in enumerate(columns.T, 1)}


def _items(random: Random, total: np.ndarray, count: int) -> np.ndarray:
    """Each total's points, dealt at random among items that run from 0 to 4."""
    dealt = random.random((total.size, 4 * count)).argsort(axis=1) < total.reshape(-1, 1).round()
    return dealt.reshape(-1, count, 4).sum(axis=2)


def _blocks(random: Random, strata: np.ndarray) -> np.ndarray:
    """Permuted blocks of two or four, within strata."""
    arm = np.zeros(len(strata), int)
    for stratum in np.unique(strata):
        size = (strata == stratum).sum()
        blocks = [random.permutation([0, 1] * half) for half in random.integers(1, 3, size)]
        arm[strata == stratum] = np.concatenate(blocks)[:size]
    return arm


def _characteristics(random: Random, n: int) -> pd.DataFrame:
    stage = _code(random, n, 0.25, 0.15, 0.6)
    illness = random.normal(0.9 * (stage == 3), 0.6)
    alone = random.random(n) < 0.45
    company = ~alone[:, None] & (random.random((n, 5)) < [0.6, 0.15, 0.06, 0.3, 0.1])
    company[:, 4] |= ~alone & ~company.any(axis=1)
    homes = ("partner", "parent", "sibling", "child", "other")
    return pd.DataFrame({
        "id": np.arange(1, n + 1), "site": _code(random, n, 0.35, 0.25, 0.2, 0.2),
        "age": random.normal(50, 10, n).clip(22, 80).round(),
        "gender": _code(random, n, 0.63, 0.37),
        "ethnicity": _code(random, n, 0.9, 0.03, 0.03, 0.02, 0.02),
        "residence": _code(random, n, 0.38, 0.54, 0.02, 0.06),
        "occupation": _code(random, n, 0.48, 0.01, 0.08, 0.2, 0.1, 0.1, 0.03),
        "lives_alone": alone.astype(int),
        **{f"lives_{name}": own for name, own in zip(homes, company.T.astype(int), strict=True)},
        "audit": 16 + random.binomial(24, random.beta(5, 2.5, n)),
        "diagnosis_year": 2021 - random.poisson(random.exponential(2, n)), "stage": stage,
        "bilirubin_umol": random.lognormal(3.1 + illness, 0.5).clip(4, 600).round(),
        "creatinine_umol": random.lognormal(4.15 + 0.15 * illness, 0.3).round(),
        "inr": _blanked(random, random.lognormal(0.15 + 0.25 * illness, 0.12).round(1), 0.04),
        "sodium": random.normal(137 - 3 * illness, 3.5).round(),
        "albumin": _blanked(random, random.normal(36 - 6 * illness, 4).round(), 0.02),
        "dialysis": random.binomial(1, 0.01, n),
        "ascites": np.digitize(random.normal(illness, 0.5), [0.8, 1.4]),
        "encephalopathy": np.digitize(random.normal(illness, 0.5), [1.4, 2.0]),
    })  # fmt: skip


def _drinking(random: Random, drinks: np.ndarray) -> dict[str, np.ndarray]:
    """The diary's seven days, and the urine test at the last visit."""
    usual = EFFECTS["baseline_grams"] / 8 / 7 * random.gamma(5, 1 / 5, (len(drinks), 1))
    later = EFFECTS["relapsed_drinking"] * random.gamma(12, 1 / 12, drinks.shape) * drinks
    daily = (usual * np.where(DAYS == 0, 1, later)).reshape(-1, 1)
    units = _blanked(random, random.poisson(daily, (len(daily), 7)), 0.006)
    reasons = np.where(np.isnan(units), _code(random, units.shape, 0.7, 0.15, 0.15), np.nan)
    level = np.where(np.tile(DAYS, len(drinks)) == 180, 60 + 900 * daily.ravel(), np.nan)
    etg = _blanked(random, level * random.lognormal(0, 0.7, len(level)), 0.3)
    return {
        **_numbered("units", units), **_numbered("no_units", reasons),
        "etg": etg.round(), "ets": (etg * random.lognormal(-1.2, 0.3, len(etg))).round(),
    }  # fmt: skip


def _sessions(random: Random, arm: np.ndarray, start: np.ndarray, end: np.ndarray) -> pd.DataFrame:
    shape = len(arm), len(SESSION_DAYS)
    day = start[:, None] + SESSION_DAYS + random.poisson(1 + SESSION_DAYS / 30, shape) - 1
    day = day + random.poisson(1.5, (len(arm), 1))
    staying = (random.random(shape) < 0.9).cumprod(axis=1) == 1
    held = (arm == 1)[:, None] & staying & (random.random(shape) < 0.94) & (day < end[:, None])
    person, session = np.nonzero(held)
    return pd.DataFrame({
        "id": person + 1, "session": session + 1, "session_date": _dates(day[held]),
        "minutes": np.ceil(random.gamma(12, np.where(session < 2, 45, 16) / 12)).astype(int),
    })  # fmt: skip


def _events(
    random: Random, arm: np.ndarray, start: np.ndarray, end: np.ndarray, died: np.ndarray
) -> pd.DataFrame:
    counts = random.poisson(-np.log1p(-np.array(EFFECTS["readmitted_by_180"]))[arm])
    person = np.repeat(np.arange(len(arm)), counts)
    day = start[person] + random.integers(1, 181, len(person))
    kept, dead = day <= end[person], np.flatnonzero(died)
    fatal = np.repeat([0, 1], [kept.sum(), len(dead)])
    return pd.DataFrame({
        "id": np.append(person[kept], dead) + 1,
        "event_date": _dates(np.append(day[kept], end[dead])),
        "criterion": np.where(fatal, 1, 3), "admitted": 1 - fatal,
        "category": _code(random, len(fatal), 0.4, 0.2, 0.15, 0.15, 0.1),
    }).sort_values(["id", "event_date"])  # fmt: skip


def _screening(random: Random, people: pd.DataFrame) -> pd.DataFrame:
    others = 3 * len(people)
    outcome = _code(random, others, 0.55, 0.15, 0.3)
    rest = pd.DataFrame({
        "site": _code(random, others, 0.35, 0.25, 0.2, 0.2), "outcome": outcome,
        "reason": np.select(
            [outcome == 1, outcome == 3],
            [_code(random, others, 0.5, 0.3, 0.2), 3 + _code(random, others, 0.6, 0.4)], np.nan,
        ),
    })  # fmt: skip
    return pd.concat([people[["site"]].assign(outcome=4), rest]).sort_values("site", kind="stable")


def simulate(seed: int = 1, randomised: int = 90) -> dict[str, pd.DataFrame]:
    random, n = np.random.default_rng(seed), randomised + 3  # three consent and go no further
    people, shape = _characteristics(random, n), (n, len(DAYS))
    entered = random.permutation(n) < randomised
    consent = np.sort(random.integers(0, 300, n))
    baseline = consent + random.poisson(0.6, n)
    start = baseline + random.poisson(0.3, n)

    def score(first: float, later: float, lasting: float, passing: float) -> np.ndarray:
        means = np.where(DAYS == 0, first, later)
        return random.normal(means, passing, shape) + random.normal(0, lasting, (n, 1))

    sadq, wemwbs = score(38, 29, 9, 7), score(34, 38, 7, 5.5)
    arm = np.zeros(n, int)
    strata = 2 * people["site"].to_numpy() + (sadq[:, 0].round() > 30)
    arm[entered] = _blocks(random, strata[entered])
    sadq += EFFECTS["sadq"] * np.outer(arm, DAYS > 0)
    wemwbs += EFFECTS["wemwbs"] * np.outer(arm, DAYS > 0)

    # A fifth leave, at random: 1 withdrew, 2 lost, 3 died.
    leaving = np.where(random.random(n) < 0.2, _code(random, n, 0.35, 0.5, 0.15), 0)
    leaving[~entered] = 1
    end = np.where(leaving > 0, start + entered * random.integers(3, 170, n), np.inf)
    day = baseline[:, None] + DAYS + random.normal(0, [0, 4, 5, 8], shape).round()
    seen = (day <= end[:, None]) & ((random.random(shape) > 0.06) | (DAYS == 0)) & entered[:, None]
    hazard = -np.log1p(-np.array(EFFECTS["relapse_by_180"]))[arm] / 180
    relapse = baseline + np.ceil(random.exponential(1 / hazard))
    reported = np.where(relapse <= (day * seen).max(axis=1), relapse, np.nan)
    binge_first = random.random(n) < 0.7
    stopped = (leaving == 0) & (arm == 1) & (random.random(n) < 0.08)

    people = people.assign(
        consent_date=_dates(consent),
        tau_date=_dates(_blanked(random, consent + random.integers(-4, 4, n), 0.03)),
        randomised_date=_dates(np.where(entered, start, np.nan)),
        arm=np.where(entered, arm, np.nan),
        five_units_date=_dates(np.where(binge_first, reported, np.nan)),
        five_days_date=_dates(np.where(binge_first, np.nan, reported)),
        left_date=_dates(np.where(leaving > 0, end, np.nan)),
        left_reason=np.where(leaving > 0, leaving, np.nan),
        withdrawal=np.select([leaving == 1, stopped], [1 + _code(random, n, 0.9, 0.1), 1], np.nan),
    )
    sadq_items = _items(random, sadq, 20).astype(float)
    follow_up = np.tile(DAYS, n) > 0
    sadq_items[follow_up] = _blanked(random, sadq_items[follow_up], 0.003)  # baseline stratifies
    forms = pd.DataFrame({
        "id": np.repeat(people["id"].to_numpy(), len(DAYS)), "day": np.tile(DAYS, n),
        "visit_date": _dates(day.ravel()),
        "unblinded": np.where(follow_up, random.binomial(1, 0.06, day.size), np.nan),
        **_drinking(random, relapse[:, None] <= day), **_numbered("sadq_q", sadq_items),
        **_numbered("wem_q", _blanked(random, 1 + _items(random, wemwbs - 14, 14), 0.012)),
    })  # fmt: skip
    # Hospital records still cover those who are lost to follow-up.
    on_record = np.where(leaving == 2, np.inf, end)
    tables = {
        "screening": _screening(random, people),
        "consented": people,
        "forms": forms[seen.ravel()],
        "sessions": _sessions(random, arm, start, np.where(stopped, start + 20, end)),
        "events": _events(random, arm, baseline, on_record, leaving == 3),
    }
    return {name: table.convert_dtypes() for name, table in tables.items()}

"""A simulated trial with the awkward features of real ones, drawn at random."""

import numpy as np
import pandas as pd
from scipy.special import expit

FEWEST_ROWS, MOST_ROWS, MOST_SITES = 30, 5000, 200
# Legal in Stata and SPSS, but reserved or in use in R, or like a prefix or an alias of ours.
NAMES = [
    "T", "F", "c", "row", "data", "NULL", "NA", "TRUE", "Inf", "NaN", "function", "else", "repeat",
    "next", "break", "weights", "offset", "formula", "Intercept", "x1", "x2", "y", "i", "b2", "e",
    "df", "cut1", "sigma", "var", "Surv", "strata", "cluster", "größe", "âge", "体重", "доза", "λ2",
    "a_name_of_thirty_two_characters_",
]  # fmt: skip
LABELS = [
    'St "Mary\'s"', "`stop()`", "a\\b", "</script>", "=1+1", "NA", "a, b", "Zürich", "東京",
    "50% {n}", "$x # y", "a:b", "(none)",
]  # fmt: skip


def log_uniform(random, low, high):
    return round(np.exp(random.uniform(np.log(low), np.log(high))))


def simulate(random, most_rows=MOST_ROWS):
    """Visits of people at sites, in no order, with an outcome of every kind."""
    n = log_uniform(random, FEWEST_ROWS, most_rows)
    sites = log_uniform(random, 2, min(MOST_SITES, n / 3))
    visits = random.integers(2, 6)
    people = max(int(1.25 * n / visits) + 1, sites)
    person, visit = np.divmod(random.choice(people * visits, size=n, replace=False), visits)
    shares = random.dirichlet(np.full(sites, random.choice([0.3, 1, 5])))
    site = np.append(np.arange(sites), random.choice(sites, people - sites, p=shares))[person]

    def effect(group, sds):
        return random.choice(sds) * random.normal(size=group.max() + 1)[group]

    randomised = site if random.random() < 0.2 else person
    arm = random.permutation(np.arange(randomised.max() + 1) % 2)[randomised]
    stage = random.choice([1, 2, 5], size=n, p=random.dirichlet([4, 3, 1]))
    if random.random() < 0.15:
        stage[(arm == 1) & (stage == 2)] = 1  # an empty cell
    x = random.normal(size=n)
    eta = 0.4 * arm + (0.3 + effect(site, [0, 0.4])) * x
    eta += effect(site, [0, 0.3, 1]) + effect(person, [0, 0.7])
    noise = random.normal(size=(people, visits))
    for at in range(1, visits):
        noise[:, at] += random.choice([0, 0.6]) * noise[:, at - 1]
    score = eta + noise[person, visit]
    if random.random() < 0.2:
        score = score.round()  # ties
    years = random.uniform(0.5, 2, size=n)
    mean = years * np.exp(eta / 2 + random.choice([-2, 0, 2]))
    count = random.poisson(mean * (random.gamma(2, 0.5, size=n) if random.random() < 0.5 else 1))
    event = random.binomial(1, expit(eta + random.choice([-4, -2.5, -1, 0, 0])))
    days = np.ceil(random.exponential(np.exp(-eta)) * random.choice([2, 20, 1000]))
    unit, origin = 10.0 ** random.integers(-6, 7), random.choice([0, 0, 0, 50])
    age = random.normal(22_000, 4_000, size=people).round()[person]
    return pd.DataFrame({
        "site": site, "person": person, "visit": visit + 1, "arm": arm, "stage": stage,
        "x": (x + origin) * unit,
        "age": random.choice([age, age // 365, 1.38e10 + 8640 * age]),  # or a date in seconds
        "same": np.full(n, random.choice([0, 1, 0.1, 1e6])),
        "years": years, "week": 2.0 * visit + random.uniform(size=n),
        "copies": random.choice(5, size=n, p=[0.05, 0.5, 0.25, 0.1, 0.1]),
        "w": random.lognormal(size=n) * 10.0 ** random.integers(-2, 4),
        "score": (score + random.choice([0, 0, 100])) * 10.0 ** random.integers(-4, 7),
        "cost": random.gamma(3, np.exp(eta / 4)) * 10.0 ** random.integers(-2, 5),
        "took": 1 * (2 * arm + eta / 2 + random.normal(size=n) > 1),
        "event": event, "status": np.where(event, 1, 2 * (random.random(n) < 0.3)),
        "count": count, "relapses": count * random.binomial(1, expit(1 + x / 2)),
        "grade": np.digitize(eta + random.logistic(size=n), [-2, 0, 1, 4]),
        "days": days, "entry": np.floor(days * random.uniform(0, 0.6, size=n)),
    }).astype(float)  # fmt: skip


def with_gaps(random, frame, used):
    """Values go missing in up to three of the columns in use, in different rows of each."""
    frame = frame.copy()
    for name in random.choice(used, size=random.integers(4)):
        frame.loc[random.random(len(frame)) < random.choice([0.02, 0.1, 0.25]), name] = np.nan
    return frame


def disguise(random, frame, text_sites):
    """The same data with value labels, and a map to awkward names."""
    frame = frame.copy()
    labels = random.permutation(LABELS)
    if random.random() < 0.5:
        for name in ("arm", "stage"):
            frame[name] = pd.Categorical.from_codes(frame[name].fillna(-1).astype(int), labels[:6])
    if text_sites and random.random() < 0.3:
        frame["site"] = [
            "" if np.isnan(site) else f"{labels[int(site) % len(labels)]} {site // len(labels):g}"
            for site in frame["site"]
        ]
    names = random.permutation(NAMES) if random.random() < 0.5 else frame.columns
    return frame, dict(zip(frame.columns, map(str, names), strict=False))

"""Data sets and assertions that the suites share."""

import io
import json
import subprocess
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

import bridge


def in_r(code):
    """The value of some R code, run live."""
    program = f"cat(jsonlite::toJSON({{{code}}}, digits = NA, auto_unbox = TRUE))"
    done = subprocess.run(["Rscript", "-e", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@cache
def r_data(name, package):
    """A data set from an installed R package, with factors as their codes from 1."""
    program = (
        f'data({name}, package = "{package}"); table <- as.data.frame(lapply({name},'
        ' as.numeric));names(table) <- gsub(".", "_", names(table), fixed = TRUE);'
        " write.csv(table, row.names = FALSE)"
    )
    if name in ("veteran", "colon", "heart"):
        program = f"{name} <- survival::{name}; {program.partition(';')[2]}"
    done = subprocess.run(["Rscript", "-e", program], capture_output=True, text=True, check=True)
    return pd.read_csv(io.StringIO(done.stdout))


def assert_agrees(script, data):
    """Every step agrees, and every model's whole covariance matrix was there to compare."""
    outcome = bridge.check(script, data)
    assert outcome.verdict == "agree", f"\n{outcome}"
    steps = outcome.to_dict()["steps"]
    for step in steps:
        python, r = step["results"]["python"], step["results"]["r"]
        names = {term["name"] for term in python["terms"] if term["status"] == "estimated"}
        if names:
            assert set(python["covariance"]["rows"]) == set(r["covariance"]["rows"]) == names
    return steps


def fit(script, data=None, engine="python", dialect=None):
    """The last step's result, with its terms by name."""
    outcome = bridge.run(script, data, dialect=dialect, engine=engine)
    result = outcome.to_dict()["steps"][-1]["results"][engine]
    return result | {"terms": {term["name"]: term for term in result["terms"]}}


@cache
def simulated_trial(seed=7, sites=12, people=96, visits=4):
    """A simulated trial with an outcome of every kind: unsorted, unbalanced, with gaps."""
    random = np.random.default_rng(seed)
    person, visit = np.divmod(np.arange(people * visits), visits)
    n = len(person)
    site = random.integers(sites, size=people)[person]
    arm, group = random.integers(2, size=people)[person], random.integers(1, 4, size=people)[person]
    x = random.normal(size=n)
    shared = 0.7 * random.normal(size=sites)[site] + 0.8 * random.normal(size=people)[person]
    eta = 0.5 * arm + (0.4 + 0.5 * random.normal(size=sites)[site]) * x - 0.1 * visit + shared
    noise = random.normal(size=(people, visits))
    for at in range(1, visits):
        noise[:, at] += 0.6 * noise[:, at - 1]
    years, trials = random.uniform(0.5, 2, size=n), random.integers(2, 7, size=n)
    failure, censoring = random.exponential(20 * np.exp(-eta / 2)), random.uniform(5, 50, size=n)
    count = random.poisson(years * np.exp(0.6 + eta / 2) * random.gamma(2, 0.5, size=n))
    time = np.ceil(np.minimum(failure, censoring))
    frame = pd.DataFrame({
        "site": site, "region": site // 2, "id": person, "visit": visit + 1, "arm": arm,
        "group": group, "x": x, "z": x + random.normal(size=n),
        "age_days": np.round(random.normal(22_000, 4_000, size=people))[person],
        "week": 2.0 * visit + random.uniform(size=n), "years": years, "log_years": np.log(years),
        "trials": trials, "copies": random.integers(1, 4, size=n),
        "w": random.uniform(0.5, 3, size=n),
        "score": 10 + eta + noise.ravel(), "cost": random.gamma(3, np.exp(2 + eta / 5)),
        "cured": random.binomial(1, expit(eta - 0.5)), "rare": random.binomial(1, 0.15 + 0.1 * arm),
        "successes": random.binomial(trials, expit(eta)), "count": count,
        "visits": count * random.binomial(1, expit(1 + x / 2)),
        "grade": np.digitize(eta + random.logistic(size=n), [-1, 0.3, 1.5]),
        "took": 1 * (2 * arm + shared / 2 + random.normal(size=n) > 1),
        "time": time, "entry": np.floor(time * random.uniform(0, 0.6, size=n)),
        "status": (failure <= censoring) * random.choice([1, 1, 2], size=n),
    }).astype(float)  # fmt: skip
    for name in ("x", "score", "cured", "grade", "count", "group"):
        frame.loc[random.random(n) < 0.03, name] = np.nan
    return frame.sample(frac=1, random_state=seed).reset_index(drop=True)

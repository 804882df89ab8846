"""The benchmarks' simulated data. `scale` multiplies the number of rows."""

import numpy as np
import pandas as pd
from scipy.special import expit


def weekly_ratings(scale=1):
    """500 participants rated on five grades in each of 12 weeks."""
    random = np.random.default_rng(1)
    people = 500 * scale
    person, week = np.divmod(np.arange(people * 12), 12)
    arm, baseline = random.integers(2, size=people)[person], random.normal(size=people)[person]
    latent = (
        0.5 * baseline - 0.1 * week - 0.05 * arm * week + 1.2 * random.normal(size=people)[person]
    )
    grade = np.digitize(latent + random.logistic(size=len(person)), [-2.5, -1, 0, 1.5])
    return pd.DataFrame({"Y": grade, "Y0": baseline, "Tx": arm, "t": week + 1, "P": person})


def hospital_episodes(scale=1):
    """24,000 episodes of 20,000 patients in five hospitals, in a stepped wedge."""
    random = np.random.default_rng(2)
    rows, patients = 24_000 * scale, 20_000 * scale
    patient = np.append(np.arange(patients), random.integers(patients, size=rows - patients))
    hospital = random.integers(5, size=patients)[patient]
    period, age = random.integers(8, size=rows), random.normal(72, 14, size=patients)[patient]
    male, severity = random.integers(2, size=patients)[patient], random.normal(size=rows)
    exposed = (period > hospital + 1) * 1
    eta = -1.5 - 0.2 * exposed + 0.02 * period + 0.03 * (age - 72) + 0.1 * male + 0.4 * severity
    eta += 0.3 * random.normal(size=5)[hospital] + 0.8 * random.normal(size=patients)[patient]
    return pd.DataFrame({
        "died": random.binomial(1, expit(eta)), "stay": 8 + eta + random.normal(size=rows),
        "exposed": exposed, "period": period, "age": age, "male": male, "severity": severity,
        "hospital": hospital, "patient": patient,
    })  # fmt: skip


def registry(scale=1):
    """A million rows with five covariates, a survival time and a count."""
    random = np.random.default_rng(3)
    rows = 1_000_000 * scale
    x = random.normal(size=(rows, 5))
    rate = np.exp(x @ [0.3, -0.2, 0.1, 0.05, 0])
    failure, censoring = random.exponential(1 / rate), random.exponential(2, size=rows)
    return pd.DataFrame(x, columns=[f"x{k}" for k in range(1, 6)]).assign(
        days=np.ceil(365 * np.minimum(failure, censoring)),
        died=(failure <= censoring) * 1,
        events=random.poisson(rate),
        region=random.integers(10, size=rows),
        clinic=random.integers(1000, size=rows),
    )


def raw_visits(scale=1):
    """100,000 visits as they might leave a trial's database."""
    random = np.random.default_rng(4)
    rows = 100_000 * scale
    person, visit = np.divmod(random.permutation(rows), 10)
    items = np.where(random.random((rows, 10)) < 0.05, 99, random.integers(5, size=(rows, 10)))
    return pd.DataFrame(items, columns=[f"q{k}" for k in range(1, 11)]).assign(
        id=person,
        visit=visit,
        site=random.choice([" Leeds", "york ", "Derby", "HULL"], rows),
        seen=(
            pd.Timestamp("2020-01-01") + pd.to_timedelta(person % 365 + 30 * visit, "D")
        ).strftime("%d/%m/%Y"),
        weight=random.normal(75, 12, rows),
    )

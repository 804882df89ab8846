"""Seeded random trials and commands: python -m cross_checks.random_trials FIRST LAST.

Each must end in agreement, or in a stated reason why the model cannot be fitted.
"""

import sys
from collections import Counter

import numpy as np
import pandas as pd
from scipy.special import expit

import bridge

VARIANCES = ["", "", "vce(robust)", "vce(cluster site)"]
# {x} is the fixed part and {v} a variance option.
COMMANDS = [
    "regress score {x}, {v}",
    "glm score {x}, {v}",
    "glm event {x}, family(poisson) eform {v}",
    "logit event {x}, {v}",
    "probit event {x}, {v}",
    "poisson count {x}, exposure(years) {v}",
    "nbreg count {x}, {v}",
    "ologit grade {x}, {v}",
    "stset time, failure(event)\nstcox {x}, {v}",
    "stset time, failure(event)\nstcox {x}, efron strata(site) {v}",
    "mixed score {x} || site:, {v}",
    "mixed score {x} || site: || person:, reml",
    "mixed score {x} || site: x, covariance(unstructured) {v}",
    "mixed score {x} || site: x, reml dfmethod(kroger)",
    "melogit event {x} || site:, {v}",
    "melogit event {x} || site: || person:, {v}",
    "meologit grade {x} || site:, {v}",
    "mepoisson count {x} || site:, {v}",
    "mepoisson count {x} || site: x, intmethod(laplace)",
    "menbreg count {x} || site:",
]
FIXED_PARTS = ["i.arm", "i.arm x", "i.arm##i.stage", "i.arm##c.x age", "i.arm ib(last).stage x age"]
FOLLOW_UPS = ["", "", "lincom 1.arm", "margins r.arm", "testparm i.arm"]


def random_trial(seed):
    """A script, and simulated data for it."""
    random = np.random.default_rng(seed)
    n = int(np.exp(random.uniform(np.log(30), np.log(3000))))
    sites = int(np.exp(random.uniform(np.log(2), np.log(min(200, n / 3)))).round())
    people = max(n // random.integers(2, 5), sites)
    person = random.integers(people, size=n)
    site = random.choice(sites, size=people, p=random.dirichlet(np.ones(sites)))[person]
    arm, x = random.integers(2, size=people)[person], random.normal(size=n)
    stage = random.choice([1, 2, 5], size=n, p=random.dirichlet([4, 3, 1]))
    eta = 0.4 * arm + (0.3 + random.choice([0, 0.4]) * random.normal(size=sites)[site]) * x
    eta += random.choice([0, 0.3, 1]) * random.normal(size=sites)[site]
    eta += random.choice([0, 0.7]) * random.normal(size=people)[person]
    years = random.uniform(0.5, 2, size=n)
    frame = pd.DataFrame({
        "site": site, "person": person, "arm": arm, "stage": stage, "years": years,
        "x": x * 10.0 ** random.integers(-3, 4),
        "age": random.normal(22_000, 4_000, size=n).round(),
        "score": (eta + random.normal(size=n)) * 10.0 ** random.integers(-3, 5),
        "event": random.binomial(1, expit(eta + random.choice([-3, -1, 0]))),
        "count": random.poisson(years * np.exp(eta / 2 + random.choice([-2, 0, 2]))),
        "grade": np.digitize(eta + random.logistic(size=n), [-2, 0, 1, 4]),
        "time": np.ceil(random.exponential(np.exp(-eta)) * random.choice([2, 1000])),
    }).astype(float)  # fmt: skip
    for name in random.choice(frame.columns, size=3):
        frame.loc[random.random(n) < 0.05, name] = np.nan
    command = COMMANDS[seed % len(COMMANDS)]
    model = command.format(x=random.choice(FIXED_PARTS), v=random.choice(VARIANCES))
    return f"{model}\n{random.choice(FOLLOW_UPS)}", frame


def _nothing_in(step):
    """It was not run, or neither engine could estimate anything."""
    results = list(step["results"].values())
    terms = [term for result in results for term in result["terms"]]
    return not results or (len(results) == 2 and terms and not any(t["std_error"] for t in terms))


def ending(seed):
    """ "agree", "refused", "no fit" or "fault", with what was said."""
    script, frame = random_trial(seed)
    try:
        outcome = bridge.check(script, frame)
    except bridge.BridgeError as error:
        return "refused", error.cause
    first, *later = outcome.to_dict()["steps"]
    if first["verdict"] == "error" and not first["results"].get("r", {}).get("converged"):
        return "no fit", first["notes"][-1]
    declined = [step for step in later if step["verdict"] == "unchecked" and _nothing_in(step)]
    if all(step["verdict"] == "agree" or step in declined for step in (first, *later)):
        return "agree", ""
    return "fault", str(outcome)


if __name__ == "__main__":
    endings = Counter()
    for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        kind, said = ending(seed)
        endings[kind] += 1
        if kind != "agree":
            print(f"#### seed {seed}: {kind}. {said}", flush=True)
    print(dict(endings))
    sys.exit("fault" in endings)

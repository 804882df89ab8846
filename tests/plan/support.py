"""A small simulated trial, and plans for it."""

from functools import cache

import numpy as np
import pandas as pd

import bridge

TOP = """format = 1
title = "Two diets"
dialect = "{dialect}"
arm = "arm"
{top}
[data]
people = "people.csv"
events = "events.csv"

[[populations]]
id = "itt"
label = "Intention to treat"

[[populations]]
id = "pp"
label = "Per protocol"
where = "adhered > 0"

[[populations]]
id = "treated"
label = "As treated"
arm = "received"
"""


@cache
def people():
    random = np.random.default_rng(11)
    n = 120
    arm, before = np.arange(n) % 2, random.normal(80, 10, n).round(1)
    adhered = random.binomial(1, 0.8, n)
    mood = (0.8 * arm + random.normal(size=n)).round(2)
    weight = (before - 2 * arm - 2 * mood + random.normal(0, 3, n)).round(1)
    return pd.DataFrame({
        "id": np.arange(1, n + 1), "site": random.choice(["North", "South", "West"], n), "arm": arm,
        "received": arm * adhered, "adhered": adhered, "weight0": before, "mood": mood,
        "weight": np.where(random.random(n) < 0.2, np.nan, weight),
        "cured": random.binomial(1, 0.3 + 0.3 * arm), "harmed": random.binomial(1, 0.2 * (1 - arm)),
        "days": np.ceil(random.exponential(60 + 40 * arm)), "cause": random.choice([0, 1, 1, 2], n),
    })  # fmt: skip


EVENTS = pd.DataFrame({
    "id": [1, 1, 1, 2, 4, 4],
    "organ": ["Gut", "Gut", "Skin", "Gut", "Gut", "Gut"],
    "term": ["Nausea", "Nausea", "Rash", "Nausea", "Nausea", "Cramp"],
})  # fmt: skip


def write(folder, body, top="", dialect="stata"):
    people().to_csv(folder / "people.csv", index=False)
    EVENTS.to_csv(folder / "events.csv", index=False)
    (path := folder / "plan.toml").write_text(TOP.format(top=top, dialect=dialect) + body)
    return path


def planned(folder, body, call=bridge.run, **settings):
    outcome = call(write(folder, body, **settings))
    assert outcome.exit_code == 0, outcome
    return outcome.to_dict()["plan"]


def effects(plan):
    """By `analysis.effect`, and then `@population` if there is one."""
    return {
        f"{analysis['id']}.{effect['id']}"
        + f"@{analysis['population']}" * bool(analysis["population"]): effect
        for analysis in plan["analyses"]
        for effect in analysis["effects"]
    }


def cells(exhibit):
    return {row[0].strip(): row[1:] for row in exhibit["rows"]}


def in_r_with_people(folder, code):
    from cross_checks.support import in_r

    return in_r(f'd <- read.csv("{folder / "people.csv"}"); {code}')

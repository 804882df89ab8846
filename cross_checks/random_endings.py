"""Judge how a random trial ended. A reason for giving no figures counts only if it is true.

The data's defects are found here with pandas and linear programming, and not by either engine.
"""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.optimize import linprog

import bridge
from cross_checks.random_scripts import WORD

AGREE, FAULT = "agree", "FAULT"
OUTCOMES = ("event", "status", "count", "relapses", "grade", "score", "cost")


@dataclass
class Ending:
    kind: str
    said: str = ""
    gaps: dict = field(default_factory=dict)  # by tolerance: size / limit, size, limit and what


class Facts:
    """The rows that a trial's first command can use."""

    def __init__(self, trial):
        self.script = trial.script
        words = set(WORD.findall(trial.script))
        used = [name for name in trial.data if name in words]
        data = trial.data
        if "stset" in words:  # a missing failure is censored
            data = data.fillna({"event": 0, "status": 0})
        data = data.dropna(subset=used)
        self.rows = data[data["copies"] > 0] if "copies" in used else data
        self.used = used
        self.outcome = next((name for name in OUTCOMES if name in used), None)

    def columns(self):
        """A matrix that spans the fixed part, with columns of unit size."""
        rows, crossed = self.rows, "i.arm##i.stage" in self.script
        cells = [rows["arm"] * 10 + rows["stage"]] if crossed else []
        cells += [rows[name] for name in ("arm", "stage") if name in self.used]
        fixed = self.script.partition("||")[0].replace("inflate(x)", "")
        plain = [rows[n] - rows[n].mean() for n in ("x", "age") if n in WORD.findall(fixed)]
        if "i.arm##c.x" in self.script:
            plain.append(plain[0] * rows["arm"])
        x = np.column_stack([*map(pd.get_dummies, cells), *plain]).astype(float)
        return x / np.maximum(np.abs(x).max(axis=0), 1e-300)

    def outcome_is_constant(self):
        return self.rows[self.outcome].nunique() == 1

    def has_no_failures(self):
        return not (self.rows[self.outcome] == 1).any()

    def has_one(self, name):
        return self.rows[name].nunique() == 1

    def is_separated(self):
        """Some combination of the predictors puts every row on the side of its outcome."""
        y, x = self.rows[self.outcome].to_numpy(), self.columns()
        if self.outcome != "event":
            return False
        signed = x * np.where(y, -1, 1)[:, None]
        found = linprog(np.zeros(x.shape[1]), signed, -np.ones(len(y)), bounds=(None, None))
        return found.status == 0

    def sites_are_fixed_effects(self):
        x = self.columns()
        both = np.column_stack([x, pd.get_dummies(self.rows["site"])])
        return np.linalg.matrix_rank(both) == np.linalg.matrix_rank(x)

    def is_sparse(self):
        """The rarer outcome, or for a measurement the people, number under 5 a parameter."""
        y, k = self.rows[self.outcome], np.linalg.matrix_rank(self.columns())
        if self.outcome == "score":
            visits = self.rows["visit"].nunique() if "unstructured, t" in self.script else 2
            return self.rows["person"].nunique() < 5 * (k + visits * (visits + 1) / 2)
        return min((y == 0).sum(), (y != 0).sum()) < 5 * (k + self.script.count("||"))


# What may be said, the ending's name, and the check that it is so.
REASONS = [
    (
        r"does not vary|must have two values, and has 1",
        "constant outcome",
        Facts.outcome_is_constant,
    ),
    (r"there are no failures|needs two groups and a failure", "no failures", Facts.has_no_failures),
    (r"predicts the outcome perfectly", "complete separation", Facts.is_separated),
    (r"has one group|needs two clusters", "one site", lambda facts: facts.has_one("site")),
    (
        r"makes the same groups as",
        "one person a site",
        lambda facts: facts.rows.groupby("site")["person"].nunique().max() == 1,
    ),
    ("do not determine", "sites are confounded with a predictor", Facts.sites_are_fixed_effects),
    (
        r"too few events|do not determine|a coefficient has no finite estimate",
        "too little data, in R too",
        Facts.is_sparse,
    ),
]


def reason_for_no_fit(trial, said):
    facts = Facts(trial)
    for pattern, name, is_true in REASONS:
        if re.search(pattern, said) and is_true(facts):
            return f"cannot be fitted: {name}"
    return FAULT


def _lacks_an_answer(step, model):
    """Why a command after a model has no figures, if R's fit of that model bears it out."""
    said = " ".join(step["notes"])
    statuses = {term["status"] for term in model["results"]["r"]["terms"]}
    if not step["results"]:
        for status in ("infinite", "omitted"):
            if re.search(rf"not run, because .*\b{status}\b", said) and status in statuses:
                return f"model agrees; later command needs an {status} term"
    elif step["comparison"] and statuses & {"omitted", "empty"}:
        margins = step["results"]["r"]["terms"]
        if margins and all(term["status"] == "omitted" for term in margins):
            return "model agrees; no margin is estimable"
    return FAULT


def _r_has_a_fit(step):
    result = step["results"].get("r")
    return (
        result and result["converged"] and any(t["estimate"] is not None for t in result["terms"])
    )


def _gaps(steps):
    gaps = {}
    for step in steps:
        for comparison in (step["comparison"], step["package"] and step["package"]["comparison"]):
            if comparison and (gap := comparison["largest_gap"]) and gap["size"] is not None:
                found = (gap["size"] / gap["limit"], gap["size"], gap["limit"], gap["what"])
                name = comparison["tolerance"]
                gaps[name] = max(found, gaps.get(name, found))
    return gaps


def ending(trial):
    try:
        outcome = bridge.check(trial.disguised_script, trial.disguised_data, dialect=trial.dialect)
        report = str(outcome)
    except bridge.BridgeError as error:
        return Ending(reason_for_no_fit(trial, error.cause), str(error))
    steps = outcome.to_dict()["steps"]
    failed = next((step for step in steps if step["verdict"] != "agree"), None)
    if failed is None:
        kind = AGREE
    elif failed["verdict"] == "unchecked" and failed is steps[-1] and len(steps) > 1:
        kind = _lacks_an_answer(failed, steps[0])
    elif failed["verdict"] == "error" and not _r_has_a_fit(failed):
        kind = reason_for_no_fit(trial, " ".join(failed["notes"]))
    else:
        kind = FAULT
    return Ending(kind, report, {} if kind == FAULT else _gaps(steps))

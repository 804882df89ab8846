"""`doctor`: fit a tiny model in each R package, and compare it with the native fit."""

import numpy as np
import pandas as pd

from bridge.cli.console import Screen
from bridge.compare.verdict import EXIT_CODES, Verdict, worst
from bridge.job import Job
from bridge.r import worker
from bridge.report.provenance import python_versions
from bridge.spec.errors import EngineError

TRIALS = {
    "stats": "glm events x, family(poisson) vce(robust)",
    "survival": "stset time, failure(success)\nstcox x",
    "lme4": "melogit success x || centre:",
    "nlme": "mixed score x || centre:, noconstant residuals(ar 1, t(visit))",
    "ordinal": "meologit grade x || centre:",
    "glmmTMB": "meprobit success x || centre:",
    "MASS": "nbreg events x",
    "pscl": "zip events x, inflate(_cons)",
    "cmprsk": "stset time, failure(grade == 0)\nstcrreg x, compete(grade == 1)",
}


def _simulated() -> pd.DataFrame:
    random = np.random.default_rng(1)
    centre, visit = np.divmod(np.arange(120), 8)
    x = random.normal(size=120)
    score = x / 2 + random.normal(size=15)[centre] + random.logistic(size=120)
    return pd.DataFrame({
        "centre": centre, "visit": visit, "x": x, "score": score, "success": score > 0,
        "grade": np.digitize(score, [-1, 1]), "events": random.poisson(np.exp(score / 2)),
        "time": random.exponential(size=120),
    })  # fmt: skip


def doctor() -> int:
    screen = Screen()
    versions = python_versions()
    screen.print(f"trialbridge {versions.get('trialbridge')}, Python {versions['python']}\n")
    try:
        process = worker.acquire()
    except EngineError as error:
        screen.print(f"{error}\nNative fits work without R, but nothing can be cross-checked.\n")
        return EXIT_CODES["unchecked"]
    worker.release(process)
    if process.fallback_reason:
        screen.print(
            f"R runs under Rscript, because {process.fallback_reason}. The results are the"
            " same.\nFor rpy2: pip install rpy2==3.5.17 with R before 4.5, or pip install rpy2"
            " with a later R.\n"
        )
    verdicts: list[Verdict] = []
    for package, script in TRIALS.items():
        with screen.showing_progress():
            document = Job(script, _simulated(), "check").execute()[0].to_dict()
        found, (step,) = document["provenance"]["versions"], document["steps"]
        if not verdicts:
            host = f"rpy2 {found['rpy2']}" if process.host == "rpy2" else process.host
            screen.print(f"R {found.get('R', 'did not start')}, under {host}\n")
        failed = [note for note in step["notes"] if "failed on this model" in note]
        verdicts.append("unchecked" if failed else step["verdict"])
        screen.print(
            f"  {verdicts[-1]:<10} {package:<9} {found.get(package, ''):<12} {step['command']}\n"
        )
        if verdicts[-1] != "agree":
            for note in step["notes"] + (step["comparison"] or {}).get("problems", []):
                screen.print("".join(f"      {line}\n" for line in note.splitlines()))
    screen.print(f"Verdict: {worst(verdicts)}\n")
    return EXIT_CODES[worst(verdicts)]

"""Run an example plan, or a part of it. `make plans` checks each one whole."""

import re
import runpy
from math import log
from unittest.mock import patch

import bridge
from bridge.cli.example import EXAMPLES, copy_example
from bridge.plan import runner
from bridge.plan.format.load import load


def example(name, folder):
    copy_example(name, folder)
    return folder / "plan.toml"


def simulator(name):
    """The names that its simulate.py defines."""
    return runpy.run_path(str(EXAMPLES / name / "simulate.py"))


def _shortened(analysis):
    if analysis.bootstrap:
        fewer = {"bootstrap": analysis.bootstrap.model_copy(update={"resamples": 30})}
    elif analysis.imputation:
        fewer = {"imputation": analysis.imputation.model_copy(update={"sets": 3})}
    else:
        fewer = {}
    return analysis.model_copy(update=fewer)


def outcome_of(path, only=None, call=bridge.run):
    """With few resamples and imputed sets. `only` is a pattern for the ids of the entries kept."""

    def part(source):
        plan = load(source)
        kept = {
            kind: [entry for entry in getattr(plan, kind) if re.fullmatch(only or ".*", entry.id)]
            for kind in ("analyses", "sample_sizes", "tables", "figures")
        }
        return plan.model_copy(update=kept | {"analyses": [*map(_shortened, kept["analyses"])]})

    with patch.object(runner, "load", part):
        return call(path)


def covers(effect, truth):
    """The truth is within three standard errors, which are on the log scale for a ratio."""
    estimate, error = effect["estimate"], effect["std_error"]
    if effect["scale"] == "ratio":
        return abs(log(estimate / truth)) < 3 * error / estimate
    return abs(estimate - truth) < 3 * error

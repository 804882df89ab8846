"""`export`, and flags that a plan or a script cannot honour."""

import json

import pytest

import bridge
from bridge.cli.analyse import export, translate
from bridge.job import Job
from bridge.spec.errors import EngineError
from tests.plan.support import effects, write
from tests.plan.test_resampling import IMPUTED

ANALYSES = """
[[scores]]
kind = "convert"
data = "people"
name = "pounds"
variable = "weight"
factor = 2.2
[[analyses]]
id = "weight"
title = "It's /* odd. Really"
data = "ready"
populations = ["pp", "treated"]
where = "change > -20"
commands = '''MODEL'''
effects = [{ id = "arm", term = "arm" }]
"""
DIALECTS = {
    "stata": (
        "do",
        "use people\ngenerate change = pounds - 2.2 * weight0\nsave ready",
        "regress change arm",
        "do {}",
    ),
    "spss": (
        "sps",
        (
            "GET FILE='people.sav'.\nCOMPUTE change = pounds - 2.2 * weight0.\nSAVE"
            " OUTFILE='ready.sav'."
        ),
        "REGRESSION /DEPENDENT change /METHOD=ENTER arm.",
        'INSERT FILE="{}".',
    ),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_an_exported_script_gives_the_plans_own_figures(tmp_path, dialect):
    suffix, preparation, model, call = DIALECTS[dialect]
    (tmp_path / f"prepare.{suffix}").write_text(preparation)
    (tmp_path / f"model.{suffix}").write_text(model)
    body = ANALYSES.replace("MODEL", call.format(f"model.{suffix}"))
    path = write(tmp_path, body, f'prepare = "prepare.{suffix}"', dialect)
    export(Job(path), tmp_path / "out")
    steps = bridge.run(tmp_path / f"out/analyses.{suffix}").to_dict()["steps"]
    terms = [term for step in steps for term in step["results"]["python"]["terms"]]
    exported = [term["estimate"] for term in terms if term["name"] == "arm"]
    planned = [
        effect["estimate"] for effect in effects(bridge.run(path).to_dict()["plan"]).values()
    ]
    assert exported == pytest.approx(planned, rel=1e-12)
    assert planned[0] != planned[1]


def test_a_baseline_pairs_a_plans_steps_by_population(tmp_path):
    body = '[[analyses]]\nid = "a"\ndata = "people"\ncommands = "summarize mood"\npopulations = '
    first = bridge.check(write(tmp_path, body + '["itt", "pp"]')).to_dict()
    (tmp_path / "baseline.json").write_text(json.dumps(first))
    for populations, verdict in (('["pp", "itt"]', "agree"), ('["pp"]', "differ")):
        job = Job(
            write(tmp_path, body + populations), mode="check", baseline=tmp_path / "baseline.json"
        )
        assert job.execute()[0].verdict == verdict


@pytest.mark.parametrize(
    ("is_plan", "settings"),
    [
        (True, {"data": "people.csv"}),
        (True, {"spss_version": 25}),
        (True, {"jobs": 2, "scheduler": "unused"}),
        (False, {"jobs": 2}),
    ],
)
def test_no_flag_is_ignored(tmp_path, is_plan, settings):
    _, error = Job(write(tmp_path, "") if is_plan else "display 1", **settings).execute()
    assert isinstance(error, bridge.BridgeError)


def test_workers_with_nothing_to_do_get_a_note(tmp_path):
    outcome, _ = Job(write(tmp_path, ""), jobs=2).execute()
    assert "--jobs was not used" in str(outcome)


def test_a_translation_never_hands_r_the_python_estimates_to_pool(tmp_path, capsys):
    assert translate(Job(write(tmp_path, IMPUTED)), tmp_path / "r") == 3
    assert "Not translated" in capsys.readouterr().out
    assert [path.name for path in (tmp_path / "r").glob("*.csv")] == ["step1.csv"]


def test_without_r_no_note_says_that_both_engines_pooled(tmp_path, monkeypatch):
    def absent():
        raise EngineError("R is not installed.")

    monkeypatch.setattr("bridge.r.worker.acquire", absent)
    outcome = bridge.check(write(tmp_path, IMPUTED))
    assert outcome.verdict == "unchecked"
    assert "Both engines were given" not in str(outcome)

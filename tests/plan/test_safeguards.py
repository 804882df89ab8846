"""What would otherwise be ignored, mislabelled or lost without a word."""

import tempfile
from pathlib import Path

import numpy as np
import pytest

import bridge
from bridge.cli.analyse import export
from bridge.data import missing
from bridge.data.dataset import Column, Dataset
from bridge.data.read import read_file
from bridge.job import Job
from bridge.plan import replicates
from bridge.plan.export import _write_data
from tests.plan.support import cells, effects, people, planned, write

ANALYSIS = '[[analyses]]\nid = "a"\ndata = "people"\n'
MODEL = ANALYSIS + 'commands = "regress weight i.arm"\n'
EFFECT = 'effects = [{ id = "e", term = "1.arm" }]\n'
TABLE = '[[tables]]\nid = "t"\ntitle = "T"\ndata = "people"\n'
FIGURE = TABLE.replace("tables", "figures")
SIZE = (
    '[[sample_sizes]]\nid = "s"\nkind = "survival"\ncontrol = 0.42\ntreated = 0.62\nalpha = 0.05\n'
)
BOOTSTRAP = "bootstrap = { resamples = 20, seed = 1 }\n"


def prepared(folder, commands):
    (folder / "prepare.do").write_text(f"use people\n{commands}\nsave people, replace")
    return 'prepare = "prepare.do"'


@pytest.mark.parametrize(
    ("body", "said"),
    [
        (MODEL + EFFECT.replace(" }", ", alpha = 0.05 }") + '[analyses.fallback]\ncommands = "x"\n'
         + EFFECT, "must give alpha too"),
        (MODEL + BOOTSTRAP + 'effects = [{ id = "e", term = "_cons" }, { id = "e-1", term = "1.arm"'
         ' }, { id = "f", formula = "2 * e-1" }]', "id e-1 as arithmetic"),
        (MODEL + EFFECT + BOOTSTRAP.replace(" }", ', strata = ["id"] }'), "more than one row"),
        (MODEL + 'effects = [{ id = "e", p_value = "F" }]', "not a p-value"),
        (MODEL + EFFECT + TABLE + 'where = "cured"\nrows = [{ effects = ["a"] }]', "cannot narrow"),
        (TABLE + 'kind = "events"\nevents = "events"\nparticipant = "id"', r"tables\[1\]\.terms"),
        (TABLE + 'by = 0\nrows = [{ variable = "mood" }]', "a variable or false"),
        ("[lists]\nweek = [1]\n" + TABLE + 'rows = [{ each = ["week"], label = "{weak}" }]',
         "no list called weak"),
        ("[lists]\nx = [[{ id = 3 }]]\n" + MODEL + 'each = ["x"]\neffects = "{x}"', r"\[1\]\.id"),
        (SIZE + "power = 0.01", "above alpha"),
    ],
)  # fmt: skip
def test_it_is_refused(tmp_path, body, said):
    with pytest.raises(bridge.BridgeError, match=said):
        bridge.run(write(tmp_path, body))


def test_an_arm_received_must_have_the_arms_codes(tmp_path):
    labels = 'label define a 0 "Diet" 1 "Drug"\nlabel define b 0 "Drug" 1 "Diet"'
    top = prepared(tmp_path, f"{labels}\nlabel values arm a\nlabel values received b")
    with pytest.raises(bridge.BridgeError, match="different codes"):
        bridge.run(write(tmp_path, MODEL + 'populations = ["treated"]', top))


def test_every_method_takes_its_level_by_the_same_rule(tmp_path):
    body = MODEL.replace("i.arm", "i.arm, level(99)") + EFFECT + BOOTSTRAP
    body += ANALYSIS.replace('"a"', '"b"')
    body += 'cumulative_incidence = { time = "days", cause = "cause", at = [50] }'
    found = effects(planned(tmp_path, body, top="levels = [80, 90]"))
    levels = {name: [each["level"] for each in own["limits"]] for name, own in found.items()}
    assert (levels["a.e"], levels["b.difference-50"]) == ([99], [80, 90])


def test_a_resample_without_the_base_level_is_left_out_and_counted(tmp_path):
    commands = 'commands = "generate g = cond(id < 3, 0, 1 + arm)\\nregress mood i.g"\n'
    body = ANALYSIS + commands + EFFECT.replace("1.arm", "2.g") + BOOTSTRAP.replace("20", "30")
    draws = (np.random.default_rng([1, k]).integers(120, size=120) for k in range(1, 31))
    lost = sum(rows.min() >= 2 for rows in draws)
    assert lost
    assert effects(planned(tmp_path, body))["a.e"]["remarks"] == [
        f"{lost} of 30 resamples gave no estimate."
    ]


def test_a_doubtful_imputation_is_marked_in_a_forest_plot_too(tmp_path):
    body = MODEL + EFFECT + 'imputation = { variables = ["weight"], sets = 2, seed = 1 }\n'
    body += '[[figures]]\nid = "f"\ntitle = "F"\nkind = "forest"\nrows = [{ effect = "a" }]'
    (figure,) = planned(tmp_path, body)["figures"]
    assert figure["rows"][0][0] == "e [a]"
    assert figure["notes"][-1].startswith("[a] The imputation does not use arm")


def test_a_ratio_beyond_all_numbers_is_not_shown(tmp_path):
    body = ANALYSIS + 'commands = "generate y = 1e9 * mood\\nregress y i.arm"\n'
    found = effects(planned(tmp_path, body + EFFECT.replace(" }", ', scale = "ratio" }')))["a.e"]
    assert (found["estimate"], found["limits"]) == (None, [])


def test_a_table_says_what_its_denominators_hold(tmp_path):
    body = TABLE + 'by = false\nshow = ["fraction"]\nrows = [{ label = "Heavy", population = "pp", '
    (table,) = planned(tmp_path, body + 'condition = "weight > 80" }]')["tables"]
    weight = people().query("adhered > 0").weight
    assert cells(table)["Heavy, n/N (%)"][0].startswith(f"{(~(weight <= 80)).sum()}/{len(weight)} ")
    assert table["notes"] == [
        "Population for Heavy: Per protocol.",
        f"Heavy: the denominator includes {weight.isna().sum()} rows in which weight is missing.",
    ]


def test_a_label_for_a_missing_code_makes_no_categories(tmp_path):
    top = prepared(tmp_path, 'label define m .a "Refused"\nlabel values mood m')
    (table,) = planned(tmp_path, TABLE + 'rows = [{ variable = "mood" }]', top=top)["tables"]
    assert list(cells(table)) == ["mood, mean (SD)"]


def test_no_group_and_no_row_vanishes_from_a_figure(tmp_path):
    top = prepared(
        tmp_path, 'label define a 0 "X" 1 "X"\nlabel values arm a\nreplace arm = . in 1/3'
    )
    body = FIGURE + 'kind = "kaplan-meier"\ntime = "weight"\nevent = "cured"\nat = [0, 80]\n'
    body += (
        FIGURE.replace('"t"', '"c"') + 'kind = "consort"\nboxes = [{ label = "A", split = true }]'
    )
    curves, flow = planned(tmp_path, body, top=top)["figures"]
    assert {"X (0): at risk", "X (1): at risk"} < set(cells(curves))
    assert curves["notes"][-1].startswith(f"{people().weight.isna().sum()} rows have no weight")
    assert flow["notes"] == ["A: 3 rows have no arm, and are not drawn."]


@pytest.mark.parametrize(("typed", "reproduced"), [("2", True), ("2.0", False), ("1.80", False)])
def test_a_stated_figure_is_judged_to_the_places_typed(tmp_path, typed, reproduced):
    outcome = bridge.run(
        write(tmp_path, SIZE + f"power = 0.9\nstated = {{ hazard_ratio = {typed} }}")
    )
    assert outcome._plan.sizes[0].reproduces("hazard_ratio") is reproduced  # it is 1.815


def test_a_worker_keeps_its_files_in_the_callers_folder(tmp_path, monkeypatch):
    folders, run_some, pipeline = [], replicates._run_some, replicates.PlanPipeline

    def watched(*arguments):
        folders.append(Path(tempfile.gettempdir()))
        return pipeline(*arguments)

    monkeypatch.setattr(replicates, "PlanPipeline", watched)
    monkeypatch.setattr(replicates, "_run_some", lambda a, b, _, d: run_some(a, b, -1, d))
    monkeypatch.setattr(replicates.r_workers, "stop_idle", lambda: None)
    planned(tmp_path, MODEL + EFFECT + BOOTSTRAP)
    assert folders[0].parent == Path(tempfile.gettempdir())
    assert not folders[0].exists()


def test_export_keeps_the_kinds_of_missing_value(tmp_path):
    values = np.array([1.5, missing.named(".b"), np.nan])
    column = Column(values, value_labels="m")
    data = Dataset.of({"x": column})
    data.value_labels["m"] = {1.0: "One", float(missing.ordered(missing.named(".c"))): "Refused"}
    _write_data(data, tmp_path / "a.dta")
    back = read_file(tmp_path / "a.dta")
    assert missing.ordered(back.columns["x"].values).tolist() == missing.ordered(values).tolist()
    assert back.labels_of("x") == data.labels_of("x")


def test_export_holds_what_stata_needs(tmp_path):
    people()[["id"]].assign(extra=1).to_stata(tmp_path / "more.dta", write_index=False)
    top = prepared(tmp_path, "merge 1:1 id using more")
    body = ANALYSIS + 'populations = ["itt", "pp"]\n'
    body += 'commands = "program define fit\\nregress mood extra arm\\nend\\nfit"'
    export(Job(path := write(tmp_path, body, top)), tmp_path / "out")
    assert len(bridge.run(tmp_path / "out/analyses.do").to_dict()["steps"]) == 2
    (tmp_path / "prepare.do").write_text("use people\nsave people")
    with pytest.raises(bridge.BridgeError, match=r"line 2.*will not save over people"):
        export(Job(path), tmp_path / "again")

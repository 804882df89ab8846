"""The Tackling AKI example. Crafted episodes' expected values are worked from the plan's rules."""

from math import log
from unittest.mock import patch

import pandas as pd
import pytest

import bridge
from bridge.plan.workspace import StataWorkspace
from tests.plan.support import cells, effects
from tests.specs.support import covers, example, outcome_of, simulator

SIMULATOR = simulator("tackling-aki")
TRUTH = SIMULATOR["EFFECTS"]
STARTS = pd.date_range("2014-12-01", periods=8, freq="3MS")
# A is the plan's Table 4. B and C begin on the last and first days allowed, D a day early, E never.
ACTIVATED = ["2015-12-10", "2015-11-30", "2015-12-01", "2016-02-29", ""]
USUAL = {
    "hospital": "C", "born": "1940-01-01", "sex": "F", "ethnicity": "White",
    "admitted": "2015-01-10", "stay": 7, "charlson": 1, "hours_to_alert": 2, "first_stage": 1,
    "highest_stage": 1, "baseline_creatinine": 80, "final_creatinine": 80, "icu_days": 0,
    "death": "", "dialysis_from": "",
}  # fmt: skip
# What differs from the usual episode, a variable, and its value; None is missing.
RULES = [
    ({"admitted": "2014-11-30"}, "excluded", 2),
    ({"admitted": "2014-11-30", "hours_to_alert": 24}, "period", 1),
    ({"admitted": "2015-02-28"}, "period", 1),
    ({"admitted": "2015-03-01"}, "period", 2),
    ({"admitted": "2016-11-30"}, "period", 8),
    ({"admitted": "2016-12-01"}, "excluded", 2),
    ({"born": "1997-01-10"}, "excluded", 0),
    ({"born": "1997-01-11"}, "excluded", 3),
    ({"stay": 0}, "excluded", 4),
    ({"stay": 1}, "excluded", 0),
    ({"dialysis_from": "2015-01-09"}, "excluded", 5),
    ({"dialysis_from": "2015-01-10"}, "excluded", 0),
    ({"hospital": "B", "admitted": "2015-10-31"}, "exposed_actual", 0),
    ({"hospital": "B", "admitted": "2015-11-01"}, "exposed_actual", None),
    ({"hospital": "B", "admitted": "2016-01-31"}, "exposed_actual", None),
    ({"hospital": "B", "admitted": "2016-02-01"}, "exposed_actual", 1),
    ({"hospital": "E", "admitted": "2016-11-30"}, "exposed_actual", 0),
    ({}, "died", 0),
    ({"death": "2015-02-09"}, "died", 1),
    ({"death": "2015-02-10"}, "died", 0),
    ({"death": "2015-02-11", "hours_to_alert": 48}, "died", 1),
    ({"hours_to_alert": 24}, "acquired", 0),
    ({"hours_to_alert": 25}, "acquired", 1),
    ({"first_stage": 2, "highest_stage": 2}, "progressed", 0),
    ({"first_stage": 2, "highest_stage": 3}, "progressed", 1),
    ({"first_stage": 3, "highest_stage": 3}, "progressed", None),
    ({"final_creatinine": 106}, "recovered", 1),
    ({"final_creatinine": 107}, "recovered", 0),
    ({"final_creatinine": 106, "death": "2015-01-17"}, "recovered", 1),
    ({"final_creatinine": None, "death": "2015-01-17"}, "recovered", 0),
    ({"final_creatinine": None, "death": "2015-01-18"}, "recovered", None),
    ({"icu_days": 0}, "critical_care", 0),
    ({"icu_days": 1}, "critical_care", 1),
    ({"icu_days": None}, "critical_care", None),
    ({"sex": "U"}, "complete", 0),
    ({"charlson": None}, "complete", 0),
    ({"ethnicity": ""}, "complete", 1),
    *(({"charlson": score}, "comorbidity", group) for score, group in enumerate([0, 1, 1, 2])),
    *(
        ({"born": f"{2015 - age}-01-{day}"}, "age_group", group - (day == 11))
        for age, group in [(60, 2), (75, 3), (85, 4)]
        for day in (10, 11)
    ),
]
# Days between admissions, and which are repeats. The first two are the plan's own examples.
REPEATS = [([0, 14], [0, 1]), ([0, 35], [0, 0]), ([0, 30, 61], [0, 1, 0]), ([0, 20, 40], [0, 1, 1])]
REPEATER, TWICE, SCHEDULED = 100, 200, 300  # first patient numbers


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return example("tackling-aki", tmp_path_factory.mktemp("aki") / "trial")


@pytest.fixture(scope="module")
def outcome(path):
    return outcome_of(path, "(?!death-patient-[124]|patient-models).*")  # one dear model of four


@pytest.fixture(scope="module")
def plan(outcome):
    return outcome.to_dict()["plan"]


def with_data(path, folder, frames):
    for name in ("plan.toml", "prepare.do"):
        (folder / name).write_text((path.parent / name).read_text())
    for name, frame in frames.items():
        frame.to_csv(folder / f"simulated_{name}.csv", index=False)
    return folder / "plan.toml"


@pytest.fixture(scope="module")
def crafted(path, tmp_path_factory):
    """The data sets that the preparation script makes of crafted records."""
    rows = [changes | {"patient": at} for at, (changes, _, _) in enumerate(RULES)]
    rows += [
        {"patient": REPEATER + at, "admitted": f"{STARTS[1] + pd.Timedelta(days=day):%F}"}
        for at, (days, _) in enumerate(REPEATS)
        for day in reversed(days)
    ]
    rows += [{"patient": TWICE, "hours_to_alert": hours} for hours in (30, 3)]
    rows += [
        {"patient": SCHEDULED + at, "hospital": name, "admitted": f"{start:%F}"}
        for name in "ABCDE"
        for at, start in enumerate(STARTS)
    ]
    records = pd.DataFrame([USUAL | row for row in rows])
    stays = pd.to_timedelta(records.pop("stay"), "D")
    levels = {
        "hospital": list("ABCDE"), "period": range(1, 9), "age_from": [18, 55, 60, 70, 75, 85],
        "sex": ["F", "M"], "admissions": [100],
    }  # fmt: skip
    frames = {
        "records": records.assign(discharged=pd.to_datetime(records.admitted) + stays),
        "admissions": pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(),
        "hospitals": SIMULATOR["HOSPITALS"].assign(activated=ACTIVATED),
    }
    prepare = StataWorkspace.prepare
    with patch.object(StataWorkspace, "prepare", autospec=True, side_effect=prepare) as spy:
        outcome_of(with_data(path, tmp_path_factory.mktemp("crafted"), frames), "power-01")
    workspace = spy.call_args.args[0]

    def frame(name):
        data = workspace.dataset(name)
        numeric = [own for own, column in data.columns.items() if not column.is_text]
        return pd.DataFrame({own: workspace.numbers(data, own) for own in numeric})

    return {name: frame(name) for name in ("schedule", "extracted", "episodes", "incidence")}


@pytest.mark.parametrize("patient", range(len(RULES)))
def test_a_rule_holds_at_its_boundary(crafted, patient):
    _, name, expected = RULES[patient]
    rows = crafted["extracted" if name == "excluded" else "episodes"]
    value = rows.loc[rows.patient == patient, name].item()
    assert pd.isna(value) if expected is None else value == expected


def test_exposure_follows_the_schedule(crafted):
    rows = crafted["episodes"].query(f"patient >= {SCHEDULED}").sort_values("period")

    def pattern(name):
        marks = rows[name].map({0: "0", 1: "1"}).fillna("T")
        return marks.groupby(rows.site).agg("".join).tolist()

    assert pattern("exposed") == ["00T11111", "000T1111", "0000T111", "00000T11", "000000T1"]
    assert pattern("as_planned") == ["11000111", "11111111", "11111111", "11110011", "11111100"]
    assert rows.query("site == 1").exposure_step.dropna().tolist() == [0, 0, 1, 2, 3, 4, 5]
    assert crafted["schedule"].on_time.tolist() == [0, 1, 1, 0, 0]


def test_a_repeat_is_left_out_of_mortality_alone(crafted):
    for at, (_, repeats) in enumerate(REPEATS):
        own = crafted["episodes"].query(f"patient == {REPEATER + at}").sort_values("admitted")
        assert own.died.isna().tolist() == repeats
        assert own.recovered.notna().all()


def test_a_spell_sent_twice_keeps_its_first_warning(crafted):
    assert crafted["episodes"].query(f"patient == {TWICE}").hours_to_alert.tolist() == [3]


def test_incidence_keeps_cells_with_no_episode(crafted):
    counts = crafted["incidence"]
    assert len(counts) == 5 * 8 * 4 * 2
    own = counts.query("site == 4 & period == 1 & male == 0").sort_values("age_group")
    assert own.admissions.tolist() == [200, 200, 100, 100]
    assert own.stage1.tolist() == [0, 1, 0, 0]  # aged 74
    assert counts.acquired.sum() == 2  # at 25 and 48 hours


def test_the_whole_plan_runs_at_the_planned_size(outcome, plan):
    assert outcome.exit_code == 0
    flow = cells(next(figure for figure in plan["figures"] if figure["id"] == "flow"))
    assert int(flow["Eligible episodes"][-1].replace(",", "")) == pytest.approx(540 * 40, rel=0.03)


def test_only_the_youngest_take_the_fallback(plan):
    fallen = {name: own for name, own in effects(plan).items() if "fallback" in str(own["remarks"])}
    assert list(fallen) == ["death-young.exposure@itt"]
    assert fallen["death-young.exposure@itt"]["scale"] == "percent"


def test_the_example_recovers_its_effects(plan):
    found = effects(plan)
    assert covers(found["death-patient-3.exposure@itt"], TRUTH["death"])
    assert covers(found["death-patient-3.patient@itt"], SIMULATOR["PATIENT_SD"] ** 2)
    for name, truth in [
        ("stay-3.exposure@itt", "stay"),
        ("acquired.exposure@pp", "hospital_acquired"),
    ]:
        assert covers(found[name], TRUTH[truth])
    assert covers(found["critical-days.zeros@itt"], 1 / TRUTH["critical_care"])
    assert not covers(found["stay-3.exposure@itt"], 1)
    assert not covers(found["acquired.exposure@pp"], 1)


def test_a_larger_trial_recovers_the_odds_ratios(path, tmp_path):
    """With every hospital on time, so that intention to treat is not diluted."""
    punctual = SIMULATOR["HOSPITALS"].assign(activated=STARTS[2:7].strftime("%Y-%m-%d"))
    with patch.dict(SIMULATOR["simulate"].__globals__, HOSPITALS=punctual):
        larger = with_data(path, tmp_path, SIMULATOR["simulate"](scale=2))
    found = effects(outcome_of(larger, "(death|progressed|recovered)-3").to_dict()["plan"])
    for name, truth in [
        ("death-3", "death"), ("progressed-3", "progression"), ("recovered-3", "recovery"),
    ]:  # fmt: skip
        effect = found[f"{name}.exposure@itt"]
        assert covers(effect, TRUTH[truth])
        assert abs(log(TRUTH[truth])) > 3 * effect["std_error"] / effect["estimate"]


def test_power_is_about_the_stated_80_percent(plan):
    powers = [size["figures"]["power"] for size in plan["sample_sizes"]]
    assert powers[:2] == pytest.approx([80, 80], abs=1)
    assert powers == sorted(powers)


def test_r_agrees_on_the_cheapest_parts(path):
    outcome = outcome_of(path, "stay-1|power-01|missing", bridge.check)
    assert outcome.to_dict()["verdict"] == "agree"

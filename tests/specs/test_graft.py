"""The GRAFT example. Crafted patients' expected values are worked from the written plan's rules."""

from math import log, nan
from unittest.mock import patch

import pandas as pd
import pytest

import bridge
from bridge.plan.workspace import SpssWorkspace
from tests.plan.support import effects
from tests.specs.support import covers, example, outcome_of, simulator

SIMULATOR = simulator("graft")
TRUTH = SIMULATOR["EFFECTS"]
DUE = [0, 4, 7, 14, 21, 28, 90, 180, 360]
DOSING = [1, 2, 3, 4, 5, 8, 11, 14, 17, 20, 23, 26]
CONDITIONS = ["hrs", "ascites", "he", "oesophageal", "gastric", "bleeding", "infection", "spleen"]
KINDS = {"hrs": 1, "he": 3, "aclf": 4, "varices": 5, "infection": 8}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return example("graft", tmp_path_factory.mktemp("graft") / "trial")


@pytest.fixture(scope="module")
def plan(path):
    outcome = outcome_of(path)
    assert outcome.exit_code == 0
    return outcome.to_dict()["plan"]


def test_the_hazard_ratio_is_recovered(plan):
    found = effects(plan)
    for name in ("primary.hr@fas", "tfs90.hr@pps", "tfs360.hr@fas"):
        assert covers(found[name], TRUTH["hazard_ratio"])
        assert not covers(found[name], 1)
    for factor in ("female", "high_grade", "infected", "liver_failure"):
        no, yes, ratio = (found[f"by-{factor}.{own}@fas"] for own in ("no", "yes", "interaction"))
        assert covers(ratio, 1)
        assert yes["estimate"] / no["estimate"] == pytest.approx(ratio["estimate"])


def test_the_effects_on_meld_and_bone_pain_are_recovered(plan):
    found = effects(plan)
    # Those in the control arm die sooner and keep higher scores, which adds a little to the effect.
    assert found["meld.difference@fas"]["estimate"] == pytest.approx(TRUTH["meld"], abs=1)
    assert found["meld.difference@fas"]["p_value"] < 0.001
    assert found["any_bone_pain.rr@sas"]["estimate"] > 3
    assert found["any_bone_pain.fisher@sas"]["p_value"] < 0.001


def test_the_stated_sample_size_is_freedmans(plan):
    figures = next(own for own in plan["sample_sizes"] if own["id"] == "size-freedman")["figures"]
    assert (round(figures["hazard_ratio"], 3), figures["total"]) == (1.815, 292)


def test_the_engines_agree_on_the_key_analyses(path):
    outcome = outcome_of(path, only="primary|aclf-again", call=bridge.check)
    assert outcome.to_dict()["verdict"] == "agree"


def on(day):
    """The date of a day of the trial; randomisation is on day 1."""
    return (pd.Timestamp("2016-02-20") + pd.Timedelta(days=day - 1)).strftime("%Y-%m-%d")


def died(day):
    return {"end_reason": 2, "end_date": on(day), "death_date": on(day)}


def left(day):
    return {"end_reason": 3, "end_date": on(day)}


def given(count, dose=30, **others):
    return {"arm": 1, "doses": [(day, dose) for day in DOSING[:count]], **others}


def first(**values):
    return {"visits": {0: values}}


def series(name, values, **others):
    """A visit for each value; None is a visit that was missed."""
    return {
        "visits": {at: {name: own} for at, own in enumerate(values) if own is not None}
    } | others


FORM = {
    "centre": 1, "arm": 0, "female": 0, "height": 175, "weight": 70, "stop_reason": nan,
    "consent_date": on(1), "consent_valid": 1, "randomisation_date": on(1), "birth_year": 1960,
    "inclusion_met": 1, "exclusion_met": 0, "aclf_registered": 3, "symptoms_date": on(-4),
    "ascites_at_entry": 0, "he_at_entry": 0, "end_reason": 1, "end_date": on(361), "death_date": "",
}  # fmt: skip
# The kidney alone has failed, so the grade is 1.
VISIT = {
    "bilirubin": 1, "bilirubin_unit": "mg/dL", "creatinine": 2, "creatinine_unit": "mg/dL",
    "albumin": 4, "albumin_unit": "g/dL", "inr": 1, "leucocytes": 9, "ascites_grade": 0,
    "he_grade": 0, "systolic": 120, "diastolic": 60, "spo2": 97, "pao2": nan, "fio2_percent": nan,
    "renal_replacement": 0, "vasopressors": 0, "ventilated": 0, "ventilated_for_he": 0,
    "aclf_reported": 2, "discharged": 0, "discharge_date": "", "infection_site": nan, "pulse": 80,
    "temperature": 37, "spleen_cm": 12, "antibiotics": 1, "albumin_given": 0, "lactulose": 1,
    "terlipressin": 0, **dict.fromkeys(CONDITIONS, 0), **{f"{own}_n": nan for own in CONDITIONS},
}  # fmt: skip
JAUNDICED = {"bilirubin": 5.1, "inr": 1.51}
ASCITIC = JAUNDICED | {"ascites": 1, "ascites_grade": 1}

# A patient's forms, and the values that follow in patients.sav.
PATIENTS = [
    ({}, {"age": 56, "bmi": 70 / 1.75**2, "mean_pressure": 80, "tfs360_days": 360, "pps": 1}),
    (died(1), {"tfs90": 1, "tfs90_days": 1}),
    (died(90), {"tfs90": 1, "tfs90_days": 90, "components": 1}),
    (died(91), {"tfs90": 0, "tfs90_days": 90, "tfs360": 1, "tfs360_days": 91, "components": 0}),
    (died(360), {"os360": 1, "os360_days": 360}),
    (died(361), {"os360": 0, "tfs360": 0, "os360_days": 360}),
    (died(40) | {"death_date": ""}, {"tfs90": 1, "tfs90_days": 40}),
    (died(40) | {"end_reason": nan, "end_date": on(50)}, {"tfs90": 1, "tfs90_days": 40}),
    ({"transplant": 90}, {"tfs90": 1, "os360": 0, "components": 2}),
    ({"transplant": 91}, {"tfs90": 0, "tfs360_days": 91, "components": 0}),
    (died(60) | {"transplant": 20}, {"tfs90_days": 20, "os360_days": 60, "components": 3}),
    (series("hrs", [0] * 4, end_reason=nan, end_date=""), {"tfs90": 0, "tfs90_days": 15}),
    ({"transplant": 20, "end_reason": nan, "end_date": ""}, {"os360": 0, "os360_days": 30}),
    (left(27), {"known28": 0}),
    (left(28), {"known28": 1, "known90": 0}),
    # The first stay in hospital.
    ({"visits": {0: {}, 3: {"discharged": 1, "discharge_date": on(10)}}} | died(50),
     {"discharge": 1, "stay_days": 10, "illness_days": 15}),
    ({"visits": {0: {}, 3: {"discharged": 1}}}, {"discharge": 1, "stay_days": 15}),
    (died(12), {"discharge": 2, "stay_days": 12}),
    (left(12), {"discharge": 0, "stay_days": 12}),
    # Units, scores and the grade.
    (first(bilirubin=205, bilirubin_unit="umol/L"), {"liver_failure": 0, "stratum": 1}),
    (first(bilirubin=206, bilirubin_unit="umol/L"), {"liver_failure": 1, "high_grade": 1}),
    (first(creatinine=176, creatinine_unit="umol/L"), {"stratum": 0, "fas": 1, "pps": 0}),
    (first(creatinine=177, creatinine_unit="umol/L"), {"stratum": 1, "grades_agree": 0}),
    (first(albumin=28, albumin_unit="g/L"), {"alb": 2.8, "pugh": 6}),
    (first(albumin=2700, albumin_unit="mg/dL"), {"alb": 2.7, "pugh": 7}),
    (first(pao2=80, fio2_percent=40), {"aclf_respiration_failure": 1}),
    (first(pao2=81, fio2_percent=40), {"aclf_respiration_failure": 0}),
    (first(bilirubin=40, creatinine=5, inr=4),
     {"meld": 3.78 * log(40) + (9.57 + 11.2) * log(4) + 6.43, "stratum": 3}),
    (first(inr=nan), {"meld": nan, "stratum": 2, "pps": 1}),
    (first(inr=nan, aclf_reported=nan), {"stratum": 3}),
    # Treatment and major violations.
    (given(12), {"total_ml": 6, "treatment_days": 26, "off_schedule": 0, "pps": 1, "bcs": 1}),
    ({"arm": 1, "doses": [(day, 30) for day in range(1, 7)]}, {"off_schedule": 1}),
    (given(9, stop_reason=2), {"dose_percent": 75, "pps": 1, "bcs": 1}),
    (given(8, stop_reason=2), {"pps": 0}),
    (given(8, dose=48, stop_reason=2), {"pps": 0}),
    (given(12, weight=71), {"dose_percent": 62.5, "pps": 0}),
    (given(8, stop_reason=1), {"pps": 1, "bcs": 0}),
    (given(8) | died(26), {"pps": 1}),
    (given(8) | died(27), {"pps": 0}),
    (given(3, transplant=4), {"pps": 1}),
    (given(3, stop_reason=2) | died(20), {"pps": 0}),
    (given(0), {"treated": 0, "pps": 0}),
    (given(1, arm=0), {"treated": 1, "pps": 0}),
    ({"inclusion_met": 0}, {"fas": 1, "pps": 0}),
    ({"exclusion_met": 1}, {"pps": 0}),
    (first(leucocytes=50), {"pps": 1}),
    (first(leucocytes=50.1), {"pps": 0}),
    ({"consent_valid": 0}, {"fas": 0, "pps": 0, "bcs": 0}),
    # The other analysis sets.
    (first(**ASCITIC) | {"ascites_at_entry": 1}, {"apasl": 1}),
    (first(**ASCITIC), {"apasl": 0}),
    (first(**JAUNDICED) | {"ascites_at_entry": 1}, {"apasl": 0}),
    (first(**JAUNDICED) | {"he_at_entry": 1}, {"apasl": 1}),
    (first(**JAUNDICED, he=1), {"apasl": 1}),
    (first(bilirubin=5, inr=2, he=1), {"apasl": 0}),
    (first(bilirubin=9, inr=1.5, he=1), {"apasl": 0}),
    (died(7), {"survivor7": 0}),
    (died(8), {"survivor7": 1}),
    (left(42), {"bcs": 0}),
    (left(43), {"bcs": 1}),
    (left(43) | {"visits": {0: {}, 5: {"visit_date": on(30)}}}, {"bcs": 0}),
    ({"transplant": 43}, {"bcs": 0}),
    ({"transplant": 44}, {"bcs": 1}),
]  # fmt: skip
# Visits 0 to 8 are on days 1, 5, 8, 15, 22, 29, 91, 181 and 361.
COURSES = [
    ("hrs", series("hrs", [0, 0]), {"episodes360": 0, "pattern360": 0, "recurred": nan}),
    ("hrs", series("hrs", [1, 1, 2]), {"episodes360": 1, "pattern360": 1, "at_baseline": 1}),
    ("hrs", series("hrs", [1, None, nan, 1]), {"episodes360": 1, "pattern360": 1}),
    ("hrs", series("hrs", [0, 2, 0], **died(20)),
     {"pattern360": 2, "remission_day": 8, "recurred": 0, "recurrence_days": 13}),
    ("hrs", series("hrs", [1, 0, 0, 2, 0, 1]),
     {"episodes90": 3, "recurrence_days": 11, "last_remission_day": 22, "last_recurrence_day": 29}),
    ("hrs", {"visits": {0: {"hrs": 1}, 6: {}, 7: {"hrs": 2, "hrs_n": 3}}},
     {"episodes90": 1, "episodes360": 4, "pattern90": 2, "pattern360": 3}),
    ("he", {"visits": {0: {"he": 1, "he_grade": 2}, 1: {"he": 1}}}, {"remission_day": 5}),
    ("infection", series("infection", [1, 1, 0]), {"band90": 1}),
    ("infection", series("infection", [1, 2, 2]), {"episodes90": 3, "band90": 2}),
    ("varices", {"visits": {0: {}, 1: {"gastric": 2}, 7: {"oesophageal": 2}}},
     {"episodes90": 1, "episodes360": 2, "at_baseline": 0}),
    ("aclf", series("creatinine", [2, 2], **died(6)), {"remission": 2, "remission_days": 6}),
    ("aclf", series("creatinine", [2, 2], **left(6)), {"remission": 0, "recurrence": nan}),
    ("aclf", series("creatinine", [2, 1.9, 2], **died(9)),
     {"remission": 1, "remission_days": 5, "recurrence": 1, "recurrence_days": 4}),
    ("aclf", series("creatinine", [2, 1], **died(9)), {"recurrence": 2, "recurrence_days": 5}),
    ("aclf", series("creatinine", [2, 1, nan]), {"recurrence": 1}),  # by the centre's grade
]  # fmt: skip
LOW, HIGH = 6.43, 6.43 + 9.57 * log(2)
# The values at visits 0 to 6. Codes from 11 are transplanted, dead, left the trial and missing.
SCHEDULES = [
    (series("creatinine", [2, 0.8], **died(15)),
     {"meld_carried": [HIGH, *[LOW] * 6], "pugh_state": [1, 1, 14, 12, 12, 12, 12]}),
    (series("creatinine", [2, None, 1], **left(15)),
     {"meld_carried": [HIGH, nan, LOW, *[nan] * 4], "pugh_state": [1, 14, 1, 14, 13, 13, 13]}),
    (died(91) | {"transplant": 6},
     {"meld_carried": [HIGH, *[nan] * 6], "complications": [0, 14, 11, 11, 11, 11, 12]}),
    (series("albumin", [4, 2, 2, 4, nan]), {"pugh_change": [nan, 1, 0, -1, nan, nan, nan]}),
    ({"visits": {0: {"hrs": 1, "he": 1, "he_grade": 1}, 1: {"ascites": 2, "he": 1}}},
     {"complications": [5, 2, 14, 14, 14, 14, 14]}),
]  # fmt: skip
CRAFTED = [own[-2] for own in (*PATIENTS, *COURSES, *SCHEDULES)]


def crafted_forms():
    tables = {name: [] for name in ("registration", "visits", "transplants", "injections")}
    for number, own in enumerate(CRAFTED):
        key = {"id": number}
        tables["registration"].append(key | {name: own.get(name, FORM[name]) for name in FORM})
        for visit, values in own.get("visits", {0: {}}).items():
            dated = {"visit": visit, "visit_date": on(DUE[visit] + 1)}
            tables["visits"].append(key | dated | VISIT | values)
        if day := own.get("transplant"):
            dates = {"transplant_date": on(day), "form_date": on(day + 10)}
            tables["transplants"].append(key | dates)
        for day, dose in own.get("doses", []):
            tables["injections"].append(key | {"injection_date": on(day), "dose": dose})
    return tables


@pytest.fixture(scope="module")
def derived(tmp_path_factory):
    """The data sets that the preparation makes from the crafted patients."""
    path = example("graft", tmp_path_factory.mktemp("crafted") / "trial")
    for name, rows in crafted_forms().items():
        pd.DataFrame(rows).to_csv(path.parent / f"simulated_{name}.csv", index=False)
    prepare = SpssWorkspace.prepare
    with patch.object(SpssWorkspace, "prepare", autospec=True, side_effect=prepare) as spy:
        outcome_of(path, only="size-freedman")
    workspace, frames = spy.call_args.args[0], {}
    for name in ("patients", "courses", "schedule", "melds"):
        data = workspace.dataset(name)
        numeric = [own for own, column in data.columns.items() if not column.is_text]
        frames[name] = pd.DataFrame({own: workspace.numbers(data, own) for own in numeric})
    return frames


@pytest.mark.parametrize("at", range(len(PATIENTS)))
def test_endpoints_and_analysis_sets(derived, at):
    expected, row = PATIENTS[at][1], derived["patients"].set_index("id").loc[at]
    assert row[list(expected)].to_dict() == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("at", range(len(COURSES)))
def test_episodes_and_remissions(derived, at):
    kind, _, expected = COURSES[at]
    row = derived["courses"].set_index(["id", "kind"]).loc[len(PATIENTS) + at, KINDS[kind]]
    assert row[list(expected)].to_dict() == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("at", range(len(SCHEDULES)))
def test_visits_that_were_due(derived, at):
    number = len(PATIENTS) + len(COURSES) + at
    rows = derived["schedule"].set_index("id").loc[number].head(7)
    for name, expected in SCHEDULES[at][1].items():
        assert list(rows[name]) == pytest.approx(expected, nan_ok=True)
    wide = derived["melds"].set_index("id").loc[number, "meld0":"meld6"]
    assert list(wide) == pytest.approx(list(rows.meld_carried), nan_ok=True)

"""MELD, Child-Pugh and the ACLF grade, on each side of every limit."""

import itertools
import re
from math import log, nan
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pydantic import TypeAdapter, ValidationError

from bridge import BridgeError
from bridge.data.frames import from_frame
from bridge.plan.scores import Score, add_score

SCORE = TypeAdapter(Score)


def entry(kind, name="s", **keys):
    return SCORE.validate_python({"kind": kind, "data": "d", "name": name, **keys})


def dataset(**columns):
    return from_frame(pd.DataFrame(columns))


def scored(data, kind, name="s", folder=Path(), **keys):
    add_score(entry(kind, name, **keys), data, folder.joinpath)
    return data.columns[name].values


def same(values, expected):
    np.testing.assert_allclose(values, expected, rtol=1e-14)


def refused(message):
    return pytest.raises(BridgeError, match=re.escape(message))


def patient(kind, findings, storage=float, **keys):
    """The new columns for one patient, whose variables are named as the keys are."""
    data = dataset(**{name: np.array([value], storage) for name, value in findings.items()})
    scored(data, kind, **{name: name for name in findings}, **keys)
    return {name: column.values[0] for name, column in data.columns.items()}


def meld(creatinine=1, bilirubin=1, inr=1):
    return 10 * (0.957 * log(creatinine) + 0.378 * log(bilirubin) + 1.120 * log(inr) + 0.643)


def with_sodium(score, deficit):
    return score + 1.32 * deficit - 0.033 * score * deficit


ELEVEN = np.exp((11 - 6.43) / 3.78)  # the bilirubin that alone gives a MELD of 11


@pytest.mark.parametrize(
    ("findings", "cap", "expected"),
    [
        ({"bilirubin": 0.9, "creatinine": 0.9, "inr": 0.9}, None, 6.43),
        ({"bilirubin": 1.1, "creatinine": 3.9, "inr": 1.2}, None, meld(3.9, 1.1, 1.2)),
        ({"creatinine": 4.1}, None, meld(4)),
        ({"dialysis": 1}, None, meld(4)),
        ({"dialysis": 0}, None, 6.43),
        ({"bilirubin": 40, "creatinine": 4, "inr": 4}, None, meld(4, 40, 4)),
        ({"bilirubin": 40, "creatinine": 4, "inr": 4, "sodium": 125}, 40, 40),
        ({"bilirubin": ELEVEN * (1 + 1e-12), "sodium": 130}, 40, 11),
        ({"bilirubin": 3.36, "sodium": 130}, 40, with_sodium(meld(1, 3.36), 7)),
        *(
            ({"inr": 2, "sodium": sodium}, 40, with_sodium(meld(inr=2), deficit))
            for sodium, deficit in {124: 12, 125: 12, 126: 11, 136: 1, 137: 0, 138: 0}.items()
        ),
        *(
            ({key: nan}, 40, nan)
            for key in ("bilirubin", "creatinine", "inr", "sodium", "dialysis")
        ),
    ],
)
def test_meld(findings, cap, expected):
    score = patient("meld", {"bilirubin": 1, "creatinine": 1, "inr": 1} | findings, cap=cap)["s"]
    assert score == pytest.approx(expected, abs=1e-9, nan_ok=True)


def test_creatinine_in_the_wrong_unit_is_refused_and_not_capped():
    with refused("from 0 to 40 mg/dL"):
        patient("meld", {"bilirubin": 1, "creatinine": 80, "inr": 1})


COMPENSATED = {"bilirubin": 1, "albumin": 4, "inr": 1, "ascites": 0, "encephalopathy": 0}


@pytest.mark.parametrize("storage", [np.float32, float])
@pytest.mark.parametrize(
    ("item", "points", "keys"),
    [
        ("bilirubin", {1.99: 1, 2: 2, 3: 2, 3.01: 3, nan: nan}, {}),
        ("bilirubin", {34.1: 1, 34.2: 2, 51.3: 2, 51.4: 3}, {"bilirubin_unit": "umol/L"}),
        ("albumin", {3.51: 1, 3.5: 2, 2.8: 2, 2.79: 3, nan: nan}, {}),
        ("albumin", {35.1: 1, 35: 2, 28: 2, 27.9: 3}, {"albumin_unit": "g/L"}),
        ("inr", {1.69: 1, 1.7: 2, 2.2: 2, 2.21: 3, nan: nan}, {}),
        ("inr", {2.3: 2, 2.31: 3}, {"inr_limits": [1.7, 2.3]}),
        ("ascites", {0: 1, 1: 2, 2: 3, nan: nan}, {}),
        ("ascites", {1: 1, 2: 2, 3: 3}, {"ascites_points": {"1": 1, "2": 2, "3": 3}}),
        ("encephalopathy", {0: 1, 1: 2, 2: 2, 3: 3, 4: 3, nan: nan}, {}),
    ],
)
def test_child_pugh_points(item, points, keys, storage):
    rows = [patient("child-pugh", COMPENSATED | {item: x}, storage, **keys) for x in points]
    same([row["s"] - 4 for row in rows], list(points.values()))


def test_child_pugh_classes_after_a_conversion():
    data = dataset(
        bilirubin=[1, 1, 4, 4, 4],
        raw=[3500, 2800, 2800, 2800, nan],
        inr=[1, 1, 1, 1, 1],
        ascites=[0, 1, 1, 2, 0],
        encephalopathy=[0, 0, 0, 0, 0],
    )
    scored(data, "convert", "albumin", variable="raw", factor=0.001)
    same(scored(data, "child-pugh", **{key: key for key in COMPENSATED}), [6, 7, 9, 10, nan])
    same(data.columns["s_class"].values, [1, 2, 2, 3, nan])
    assert data.labels_of("s_class") == {1: "A", 2: "B", 3: "C"}


WELL = {
    "bilirubin": 1,
    "creatinine": 1,
    "renal_replacement": 0,
    "encephalopathy": 0,
    "inr": 1,
    "systolic": 110,
    "diastolic": 80,
    "vasopressors": 0,
    "pao2": nan,
    "spo2": 98,
    "fio2": 0.21,
    "ventilation": 0,
    "ventilation_for_encephalopathy": 0,
}


def cohort(changes, storage=float):
    data = from_frame(pd.DataFrame([WELL | change for change in changes]).astype(storage))
    scored(data, "aclf", **{key: key for key in WELL})
    return {name: column.values for name, column in data.columns.items()}


@pytest.mark.parametrize("storage", [np.float32, float])
@pytest.mark.parametrize(
    ("organ", "item", "subscores", "others"),
    [
        ("liver", "bilirubin", {5.99: 1, 6: 2, 11.99: 2, 12: 3}, {}),
        ("kidney", "creatinine", {1.99: 1, 2: 2, 3.49: 2, 3.5: 3}, {}),
        ("kidney", "renal_replacement", {0: 1, 1: 3}, {}),
        ("brain", "encephalopathy", {0: 1, 1: 2, 2: 2, 3: 3, 4: 3}, {}),
        ("brain", "ventilation_for_encephalopathy", {0: 1, 1: 3}, {"ventilation": 1}),
        ("coagulation", "inr", {1.99: 1, 2: 2, 2.49: 2, 2.5: 3}, {}),
        ("circulation", "systolic", {89.8: 1, 89.7: 2}, {"diastolic": 60.1}),
        ("circulation", "vasopressors", {0: 1, 1: 3}, {}),
        ("respiration", "pao2", {106: 1, 105: 2, 71: 2, 70: 3}, {"fio2": 0.35}),
        ("respiration", "pao2", {64: 1, 63: 2}, {"fio2": nan}),
        ("respiration", "spo2", {75: 1, 74.97: 2}, {}),
        ("respiration", "spo2", {85.7: 2, 85.6: 3}, {"fio2": 0.4}),
        ("respiration", "ventilation_for_encephalopathy", {0: 3, 1: 1}, {"ventilation": 1}),
    ],
)
def test_organ_subscores_and_failures(organ, item, subscores, others, storage):
    found = cohort([others | {item: value} for value in subscores], storage)
    same(found[f"s_{organ}"], list(subscores.values()))
    failing = (2, 3) if organ == "kidney" else (3,)
    same(found[f"s_{organ}_failure"], [subscore in failing for subscore in subscores.values()])


SINGLE = {"bilirubin": 12}, {"inr": 2.5}, {"vasopressors": 1}, {"ventilation": 1}


@pytest.mark.parametrize(
    ("change", "failures", "grade"),
    [
        ({"creatinine": 1.9, "encephalopathy": 2}, 0, 0),
        *((one | {"creatinine": 1.49}, 1, 0) for one in SINGLE),
        *((one | {"creatinine": 1.5}, 1, 1) for one in SINGLE),
        *((one | {"encephalopathy": 1}, 1, 1) for one in SINGLE),
        ({"encephalopathy": 3, "creatinine": 1.49}, 1, 0),
        ({"encephalopathy": 3, "creatinine": 1.5}, 1, 1),
        ({"encephalopathy": 3, "creatinine": 1.95}, 1, 1),
        ({"encephalopathy": 3, "creatinine": 2}, 2, 2),
        ({"creatinine": 2}, 1, 1),
        ({"renal_replacement": 1}, 1, 1),
        (SINGLE[0] | SINGLE[1] | SINGLE[2], 3, 3),
        (SINGLE[0] | SINGLE[1] | SINGLE[2] | SINGLE[3], 4, 3),
        (SINGLE[0] | SINGLE[1] | SINGLE[2] | {"spo2": nan}, nan, 3),
        ({"bilirubin": nan}, nan, 0),
        ({"creatinine": nan}, nan, nan),
        ({"creatinine": nan, "renal_replacement": 1, "systolic": nan}, 1, 1),
        ({"ventilation": 1, "ventilation_for_encephalopathy": nan}, 1, 0),
        ({"ventilation": 1, "ventilation_for_encephalopathy": 1, "fio2": nan}, nan, nan),
    ],
)
def test_aclf_grades(change, failures, grade):
    found = cohort([change])
    same([found["s_failures"][0], found["s"][0]], [failures, grade])


def test_a_figure_is_given_just_when_the_missing_inputs_could_not_change_it():
    values = {
        "bilirubin": [1, 12],
        "creatinine": [1, 1.5, 2, 4],
        "encephalopathy": [0, 1, 3],
        "vasopressors": [0, 1],
        "ventilation_for_encephalopathy": [0, 1],
    }
    rows = list(itertools.product(*([*own, nan] for own in values.values())))
    found = cohort([dict(zip(values, row, strict=True)) | {"ventilation": 1} for row in rows])
    grid = np.array(rows)
    complete = ~np.isnan(grid).any(axis=1)
    for at, row in enumerate(grid):
        fits = complete & ((grid == row) | np.isnan(row)).all(axis=1)
        for name in found.keys() - WELL.keys():
            possible, given = set(found[name][fits]), found[name][at]
            assert possible == {given} if len(possible) == 1 else np.isnan(given)


def test_aclf_takes_a_recorded_mean_pressure_and_needs_no_support_variables():
    findings = {key: WELL[key] for key in ("bilirubin", "creatinine", "encephalopathy", "inr")}
    found = patient("aclf", findings | {"map": 69, "pao2": 90, "fio2": nan})
    assert (found["s_circulation"], found["s_failures"]) == (2, 0)
    with pytest.raises(ValidationError, match="either map, or both"):
        patient("aclf", WELL | {"map": 69})


def test_aclf_refuses_a_percentage_and_a_contradiction():
    with refused("fio2 is 21"):
        cohort([{"fio2": 21}])
    with refused("but ventilation is 0"):
        cohort([{"ventilation_for_encephalopathy": 1}])

"""The LIFT example: its known effects, and its rules against values worked from the plan."""

from math import isnan, nan
from unittest.mock import patch

import pandas as pd
import pytest

import bridge
from bridge.plan import runner
from tests.plan.support import cells, effects
from tests.specs.support import covers, example, outcome_of, simulator

TRUTH = simulator("lift")["EFFECTS"]
THERAPIES = ("cba", "pep")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return example("lift", tmp_path_factory.mktemp("lift") / "trial")


@pytest.fixture(scope="module")
def plan(path):
    outcome = outcome_of(path)
    assert outcome.exit_code == 0
    return outcome.to_dict()["plan"]


@pytest.fixture(scope="module")
def found(plan):
    return {name.removesuffix("@itt"): effect for name, effect in effects(plan).items()}


def recovers(effect, truth):
    """And would not have recovered no effect."""
    return covers(effect, truth) and not covers(effect, float(effect["scale"] == "ratio"))


@pytest.mark.parametrize("at", [0, 1])
def test_the_primary_effects_are_recovered(found, at):
    therapy = THERAPIES[at]
    for name in ("chalder", "fss"):
        truth, plain = TRUTH["at_56_weeks"][name][at], found[f"{name}-model-based.{therapy}"]
        assert recovers(plain, truth)
        assert recovers(found[f"imputed-mar.{name}-{therapy}"], truth)
        assert found[f"{name}.{therapy}-56"]["estimate"] == pytest.approx(plain["estimate"])
    per_point = TRUTH["at_56_weeks"]["chalder"][at] / TRUTH["mean_engagement"]
    assert recovers(found[f"cace-{therapy}.point"], per_point)


def test_the_other_effects_are_recovered(found):
    # Six centres make each robust error erratic, so an outcome's six are pooled.
    for name in (*TRUTH["at_56_weeks"], "pain", "anxiety"):
        pairs = [
            (found[f"{name}.{therapy}-{week}"], truth * TRUTH["share_by_week"][week])
            for therapy, truth in zip(
                THERAPIES, TRUTH["at_56_weeks"].get(name, (0, 0)), strict=True
            )
            for week in (10, 28, 56)
        ]
        error = (sum(effect["std_error"] ** 2 for effect, _ in pairs) / 6) ** 0.5
        assert all(abs(effect["estimate"] - truth) < 3 * error for effect, truth in pairs), name
    for therapy, odds in zip(THERAPIES, TRUTH["global_odds_ratio"], strict=True):
        assert recovers(found[f"global.{therapy}-28"], odds)
    assert recovers(found["matched-main.pep"], TRUTH["preference"][1] / TRUTH["preference"][2])


def test_the_mediated_effect_is_recovered(found):
    slope, on_mediator = TRUTH["chalder_per_limiting"], TRUTH["at_56_weeks"]["limiting"][0]
    pathway = "mediation-chalder-limiting"
    assert recovers(found[f"{pathway}.b"], slope)
    assert recovers(found[f"{pathway}.indirect_cba"], slope * on_mediator)
    assert recovers(found[f"{pathway}.total_cba"], TRUTH["at_56_weeks"]["chalder"][0])


def test_a_shift_moves_the_effect_by_its_share_of_imputed_values(plan, found):
    missing = cells(next(table for table in plan["tables"] if table["id"] == "missing"))
    usual, cba = (
        float(cell.split("(")[1].rstrip("%)")) / 100
        for cell in missing["Chalder at 56 weeks, missing, n (%)"][:2]
    )
    moved = {
        name: found[f"imputed-{name}.chalder-cba"]["estimate"]
        - found["imputed-mar.chalder-cba"]["estimate"]
        for name in ("therapy", "usual", "all")
    }
    expected = {"therapy": 2 * cba, "usual": -2 * usual, "all": 2 * (cba - usual)}
    assert moved == pytest.approx(expected, abs=0.03)  # the covariates take up a little


def test_fss_is_gated_by_the_same_therapys_chalder(found):
    for therapy in THERAPIES:
        assert found[f"fss.{therapy}-56"]["remarks"][0].startswith(
            f"Confirmatory: the gate, {therapy.upper()} on Chalder at 56"
        )


def test_the_sample_size_is_the_normal_approximations(plan):
    assert {size["id"]: size["figures"]["per_group"] for size in plan["sample_sizes"]} == {
        "normal": 100,
        "t-test": 101,
    }


def test_key_analyses_agree(path):
    assert outcome_of(path, "cace-cba|missingness|normal", bridge.check).verdict == "agree"


def items(name, *values, first=1, step=1):
    return {f"{name}{first + step * at}": value for at, value in enumerate(values)}


def hads_depression(*values):
    return items("hads", *values, first=2, step=2)


def braf(*physical, **others):
    return items("braf", *physical, *[1] * 16) | others


def ticks(cba, pep, usual):
    return {"prefers_cba": cba, "prefers_pep": pep, "prefers_usual": usual, "arm": 1}


def matching(main, stated, or_none):
    return {"matched": main, "matched_stated": stated, "matched_or_none": or_none}


def work(*percentages):
    names = ("absenteeism", "presenteeism", "work_loss", "activity_loss")
    return dict(zip(names, percentages, strict=True))


# Each case is one participant: what their baseline form holds, and what must follow from it.
FORMS = [
    (items("cf", *[2] * 8, 3, nan, nan), {"chalder": 19 / 9 * 11}),
    (items("cf", *[2] * 8, nan, nan, nan), {"chalder": nan}),
    (items("fs", *[4] * 7, 6, nan), {"fss": 34 / 8}),
    (items("fs", *[4] * 7, nan, nan), {"fss": nan}),
    (hads_depression(2, 2, 2, 1, 1, 1, 1), {"depression": 10, "depressed": 0}),
    (hads_depression(2, 2, 2, 1, 1, 1, nan), {"depression": 10.5, "depressed": 1}),
    (hads_depression(2, 2, 2, 1, 1, nan, nan), {"depression": nan, "depressed": 2}),
    (braf(8, 5, 1, 2), {"braf": 32}),
    (braf(8, 5, nan, 2), {"braf": 15 / 20 * 22 + 16}),
    (braf(8, nan, 1, 2), {"braf": nan}),
    (braf(8, 5, 1, 2, braf5=nan, braf6=nan), {"braf": nan}),
    (braf(8, 5, 1, 2, braf5=nan, braf12=nan, braf17=nan), {"braf": 32}),
    (braf(8, 5, 1, nan, braf5=nan, braf12=nan, braf17=nan), {"braf": nan}),
    (items("sleep", 5, 5, 5, nan), {"sleep": nan}),
    (items("bipq", *[10] * 8), {"bipq": 50}),
    (items("wpai", 1, 10, 0, 30, 4, 6), work(25, 40, 55, 60)),
    (items("wpai", 1, 10, nan, 30, 4, 6), work(nan, nan, nan, nan)),
    (items("wpai", 1, 10, 0, 30, nan, 6), work(nan, nan, nan, nan)),
    (items("wpai", 1, 40, 0, 0, nan, 6), work(100, nan, 100, 60)),
    (items("wpai", 0, nan, nan, nan, nan, 6), work(nan, nan, nan, 60)),
    *(
        ({"wpi": wpi, "ssi": ssi}, {"fibromyalgia": present})
        for wpi, ssi, present in (
            (7, 5, 1), (7, 4, 0), (6, 8, 0), (3, 9, 1), (2, 9, 0), (nan, 9, nan),
        )
    ),
    ({"visit_date": "2020-03-22"}, {"lockdown": 0}),
    ({"visit_date": "2020-03-23"}, {"lockdown": 1}),
]  # fmt: skip
RATED = {"arm": 1, "sessions": 5, "engagement4": 3}
PEOPLE = [
    (RATED | {"engagement8": 8}, {"engagement": 8}),
    (RATED | {"engagement8": nan}, {"engagement": 3}),
    (RATED | {"engagement4": nan, "engagement8": nan}, {"engagement": nan}),
    ({"arm": 2, "sessions": 0, "engagement4": nan, "engagement8": nan}, {"engagement": 0}),
    (ticks(1, 0, 0), matching(1, 1, 1)),
    (ticks(0, 1, 0), matching(0, 0, 0)),
    (ticks(1, 1, 0), matching(0, nan, 1)),
    (ticks(nan, nan, nan), matching(0, nan, 1)),
    (items("csq", 1, 4, 4, 1, 4, 4, 1, 1), {"acceptability": 32}),
    (items("csq", 1, 4, 4, 1, 4, 4, 1, 99), {"acceptability": nan}),
]


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    """The prepared data sets, after the cases have replaced the first participants' answers."""
    path = example("lift", tmp_path_factory.mktemp("crafted") / "trial")
    enrolled, forms = (
        pd.read_csv(path.with_name(f"simulated_{name}.csv")) for name in ("enrolled", "forms")
    )
    baselines = forms.index[forms["week"] == 0]
    for frame, rows, cases in ((forms, baselines, FORMS), (enrolled, enrolled.index, PEOPLE)):
        for row, (given, _) in zip(rows, cases, strict=False):
            for name, value in given.items():
                frame.loc[row, name] = value
    # A centre of four: one lacks a baseline Chalder score and an age, and one was excluded.
    enrolled.loc[100:103, "centre"], enrolled.loc[100:103, "excluded"] = 7, [0, 0, 0, 1]
    enrolled.loc[100, "birth_date"] = nan
    for row, answer in zip(baselines[100:104], (nan, 1, 2, 3), strict=True):
        forms.loc[row, "cf1":"cf11"] = answer
    visits = forms.index[forms["week"] == 10][-2:]
    for row, days in zip(visits, (77, 78), strict=True):
        start = pd.Timestamp(enrolled.loc[forms.loc[row, "id"] - 1, "randomised_date"])
        forms.loc[row, "visit_date"] = f"{start + pd.Timedelta(days=days):%Y-%m-%d}"
    enrolled.to_csv(path.with_name("simulated_enrolled.csv"), index=False)
    forms.to_csv(path.with_name("simulated_forms.csv"), index=False)
    with patch.object(runner, "Analyses", wraps=runner.Analyses) as spy:
        outcome_of(path, "normal")
    workspace = spy.call_args.args[0].workspace

    def frame(name):
        data = workspace.dataset(name)
        names = [own for own, column in data.columns.items() if not column.is_text]
        return pd.DataFrame({own: workspace.numbers(data, own) for own in names}).set_index("id")

    return frame("people"), frame("visits").query("week == 0")


@pytest.mark.parametrize(("table", "cases"), [(0, PEOPLE), (1, FORMS)], ids=["people", "forms"])
def test_each_rule_at_its_boundaries(prepared, table, cases):
    for person, (given, expected) in enumerate(cases, 1):
        derived = prepared[table].loc[person, list(expected)].to_dict()
        assert derived == pytest.approx(expected, nan_ok=True), given


def test_a_missing_baseline_is_the_mean_of_those_analysed(prepared):
    people = prepared[0]
    assert isnan(people.loc[101, "chalder0"])
    assert people.loc[101:103, "chalder_base"].tolist() == [16.5, 11, 22]
    assert people.loc[101, "age_base"] == pytest.approx(people.query("excluded == 0")["age"].mean())


def test_a_visit_is_on_time_for_seven_days(prepared):
    assert prepared[0]["on_time10"].dropna().sort_index().tolist()[-2:] == [1, 0]

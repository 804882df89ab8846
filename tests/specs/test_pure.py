"""PUrE: the plan runs, finds the simulated effects, and derives what its appendices say."""

import shutil
from math import exp, pi

import numpy as np
import pandas as pd
import pytest

import bridge
from bridge.data.read import read_file
from bridge.plan.pipeline import PlanPipeline
from bridge.plan.workspace import StataWorkspace
from tests.plan.support import effects
from tests.specs.support import covers, example, outcome_of, simulator

SIMULATOR = simulator("pure")
SWL, FURS, PCNL, OTHER, STENT, NEPHROSTOMY = range(1, 7)
BASELINE, PRE, EXTRA = -1, 0, 14
NONE = np.nan


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return example("pure", tmp_path_factory.mktemp("pure") / "trial")


@pytest.fixture(scope="module")
def plan(path):
    outcome = outcome_of(path)
    assert outcome.exit_code == 0
    return outcome.to_dict()["plan"]


@pytest.mark.parametrize("trial", [1, 2])
def test_the_simulated_effects_are_recovered(plan, trial):
    found, truth, share = effects(plan), SIMULATOR["EFFECTS"][trial], SIMULATOR["COMPLIERS"]
    clear = {
        "main.difference@itt": share * truth["auc"],
        "main.difference@pp": truth["auc"],
        "sens2.difference@itt": share * truth["auc"],
        "cace-main.difference@itt": truth["auc"],
        "imputed.main@itt": share * truth["auc"],
        "wait.difference@itt": share * truth["wait_weeks"],
        "pain.week1@itt": share * truth["pain_toll"],
        "relief.week2@itt": share * truth["relief_toll"] * SIMULATOR["RECOVERY"],
        "vas.week1@itt": -share * truth["vas_toll"],
        "additional_12m.difference@itt": 100 * share * truth["additional_risk"],
        "fragment.week12@itt": exp(share * truth["fragment_log_odds"]),
    }
    faint = {
        "sens1.difference@itt": share * truth["auc"],
        "mixed-auc.area@itt": share * truth["auc"],
        "main-density.in2@itt": share * truth["auc"],
        "main-density.gap@itt": 0,
        "pcs-12w.difference@itt": share * truth["physical_12w"],
        "mcs-12w.difference@itt": 0,
    }
    for name, value in (clear | faint).items():
        assert covers(found[f"rct{trial}-{name}"], value), name
    for name, value in clear.items():
        effect = found[f"rct{trial}-{name}"]
        at_truth = effect | {"estimate": value}
        if effect["scale"] == "ratio":
            at_truth["std_error"] *= value / effect["estimate"]
        assert not covers(at_truth, int(effect["scale"] == "ratio")), name


def test_a_shift_of_the_imputed_values_counts_against_its_arm(plan):
    found = effects(plan)
    names = ("worse-furs.difference", "imputed.main", "worse-standard.difference")
    low, middle, high = (found[f"rct1-{name}@itt"]["estimate"] for name in names)
    assert low + 0.1 < middle < high - 0.1


def test_the_sample_sizes(plan):
    figures = {size["id"]: size["figures"] for size in plan["sample_sizes"]}
    assert figures["analysed"] == {"per_group": 235, "total": 470}
    assert (figures["randomised"]["total"], figures["rounded-up"]["total"]) == (522, 524)


def test_the_engines_agree_on_key_analyses_and_on_an_arm_with_no_events(path, tmp_path):
    folder = shutil.copytree(path.parent, tmp_path / "trial")
    furs = pd.read_csv(folder / "simulated_participants.csv").query("arm == 1").id
    events = pd.read_csv(folder / "simulated_events.csv")
    events[events.id.isin(furs)].to_csv(folder / "simulated_events.csv", index=False)
    only = "rct2-(cace-main|main-size|additional_12m|major2_12w|flow)"
    document = outcome_of(folder / "plan.toml", only, bridge.check).to_dict()
    assert document["verdict"] == "agree"
    found = effects(document["plan"])
    assert found["rct2-major2_12w.ratio@itt"]["estimate"] is None
    assert found["rct2-major2_12w.difference@itt"]["estimate"] > 0


# Crafted participants. Days count from the intervention, which is 14 days after randomisation.
# An answer is (visit, day, index). Those with no procedures listed have FURS on day 0.

START = [(BASELINE, -14, 0.9), (PRE, 0, 0.8)]
EARLY = [*START, (1, 7, 0.4)]  # 0.6 x 1 week so far
TO_WEEK_4, TO_WEEK_6 = [*EARLY, (4, 28, 0.6)], [*EARLY, (6, 42, 0.6)]
LATER = [(1, 7, 0.4), (12, 84, 1.0)]  # 0.7 x 11 weeks from the first to the second


def case(expected, **given):
    return expected, given


def images(*forms):
    return [{"form": 1, "day": 84, "imaged": 1, "present": 1, "further": 0} | own for own in forms]


def fragment(mm, **more):
    return images({"fragments": 1, "largest": mm} | more)


CASES = {
    "trapezoids": case({"auc": 8.3, "waauc": (0.85 * 2 + 8.3) / 14}, answers=START + LATER),
    "every week": case(
        {"auc": 0.8 / 2 + 66 / 20 + 0.6 / 2},
        answers=START + [(week, 7 * week, week / 20) for week in range(1, 13)],
    ),
    "negative index": case({"auc": 0.3 + 0.4 * 11}, answers=[*START, (1, 7, -0.2), LATER[1]]),
    "extra questionnaire": case(
        {"auc": 0.6 + 0.2 * 2 + 0.5 * 9}, answers=[*START, *LATER, (EXTRA, 21, 0)]
    ),
    "week 12 on day 87": case({"auc": 8.3}, answers=[*EARLY, (12, 87, 1.0)]),
    "week 12 on day 88": case({"auc": NONE}, answers=[*EARLY, (12, 88, 1.0)]),
    "baseline carried forward": case(
        {"auc": 8.35, "waauc": (0.9 * 2 + 8.35) / 14}, answers=[START[0], *LATER]
    ),
    "nearest value carried forward": case(
        {"auc": 8.15, "waauc": (0.7 + 0.5 + 8.15) / 14},
        answers=[START[0], (EXTRA, -7, 0.5), *LATER],
    ),
    "baseline imputed": case(
        {"baseline": 0.6, "auc": 8.3, "waauc": (0.7 * 2 + 8.3) / 14, "base_pain": 3},
        answers=[START[1], *LATER], centre=2,
    ),
    "donor": case({"baseline": 0.5}, answers=[(BASELINE, -14, 0.5)], centre=2, pain=1),
    "second donor": case({"baseline": 0.7}, answers=[(BASELINE, -14, 0.7)], centre=2, pain=2),
    "other arm": case({"adhered": 0}, answers=[(BASELINE, -14, 0.1)], centre=2, arm=0, pain=6),
    "excluded": case({"excluded": 1}, answers=[(BASELINE, -14, 0)], centre=2, excluded=1),
    "no anchor": case({"auc": NONE, "auc_status": 1}, answers=LATER),
    "first in week 3": case({"auc": 0.6 * 3 + 0.7 * 9}, answers=[*START, (3, 21, 0.4), LATER[1]]),
    "first in week 4": case({"auc_status": 2}, answers=[*START, (4, 28, 0.4), LATER[1]]),
    "last in week 3": case({"auc": NONE, "auc_status": 3}, answers=[*EARLY, (3, 21, 0.6)]),
    "last in week 4": case({"auc": 0.6 + 0.5 * 3 + 0.6 * 8}, answers=TO_WEEK_4, events=[(27, 1)]),
    "then a death": case({"auc": NONE, "auc_status": 4}, answers=TO_WEEK_4, died=50),
    "then surgery": case({"auc": NONE}, answers=TO_WEEK_4, procedures=[(FURS, 0), (PCNL, 84)]),
    "then a complication": case({"auc": NONE}, answers=TO_WEEK_6, events=[(84, 1)]),
    "a later complication": case({"auc": 0.6 + 2.5 + 3.6}, answers=TO_WEEK_6, events=[(85, 1)]),
    "last in week 7": case(
        {"auc": 0.6 + 0.5 * 6 + 0.6 * 5}, answers=[*EARLY, (7, 49, 0.6)], events=[(60, 1)]
    ),
    "an item missing": case({"health_0": NONE, "auc_status": 1}, answers=START + LATER, item=NONE),
    "FURS at 6 weeks": case({"extras_12w": 0, "wait": 2}, procedures=[(FURS, 0), (FURS, 42)]),
    "FURS after 6 weeks": case({"extra_furs_12w": 1}, procedures=[(FURS, 0), (FURS, 43)]),
    "a third FURS": case({"extras_12w": 1}, procedures=[(FURS, 0), (FURS, 9), (FURS, 20)]),
    "SWL at 8 weeks": case({"extras_12w": 0, "treated_as": 0}, procedures=[(SWL, 0), (SWL, 56)]),
    "SWL after 8 weeks": case({"extras_12w": 1}, procedures=[(SWL, 0), (SWL, 57)]),
    "a second PCNL": case({"extras_12w": 1, "treated_as": NONE}, procedures=[(PCNL, 0), (PCNL, 9)]),
    "stent at FURS": case({"extras_12w": 0, "adhered": 1}, procedures=[(STENT, 0), (FURS, 0)]),
    "stent at SWL": case({"extra_other_12w": 1}, procedures=[(SWL, 0), (STENT, 0)]),
    "drains at PCNL": case({"extras_12w": 0}, procedures=[(PCNL, 0), (STENT, 0), (NEPHROSTOMY, 0)]),
    "nephrostomy at FURS": case({"extras_12w": 1}, procedures=[(FURS, 0), (NEPHROSTOMY, 0)]),
    "day 85": case({"additional_12w": 0, "additional_12m": 1}, procedures=[(FURS, 0), (SWL, 85)]),
    "a year on": case({"additional_12m": 1}, procedures=[(FURS, 0), (SWL, 351)]),
    "over a year on": case({"additional_12m": 0}, procedures=[(FURS, 0), (SWL, 352)]),
    "planned": case({"extras_12w": 0, "extras_12m": 1}, procedures=[(FURS, 0), (SWL, NONE)]),
    "nominal date": case(
        {"extras_12w": 1, "furs": 0, "wait": 2}, nominal=0, procedures=[(FURS, 9)]
    ),
    "withdrew": case({"additional_12w": 0, "additional_12m": NONE}, withdrew=84),
    "grade 2": case({"any_12w": 1, "major1_12w": 0, "major2_12w": NONE}, events=[(3, 2)]),
    "grade 3a": case({"major1_12w": 0, "major1_12m": 1}, events=[(85, 3)]),
    "after the second": case(
        {"major1_12w": 0, "major2_12w": 1}, procedures=[(FURS, 0), (FURS, 30)], events=[(30, 3)]
    ),
    "1.9 mm": case({"clearance_12w": 1, "fragment_12w": 2}, reviews=fragment(1.9)),
    "2 mm": case({"clearance_12w": 2, "fragment_12w": 3}, reviews=fragment(2)),
    "4 mm": case({"fragment_12w": 3}, reviews=fragment(4)),
    "4.1 mm": case({"clearance_12w": 3, "fragment_12w": 4}, reviews=fragment(4.1, further=1)),
    "no fragments": case({"clearance_12w": 1, "fragment_12w": 1}, reviews=images({"fragments": 0})),
    "passed": case({"clearance_12w": 1}, reviews=images({"imaged": 0, "passed": 1})),
    "no image": case({"clearance_12w": 2, "fragment_12w": 0}, reviews=images({"imaged": 0})),
    "no decision": case({"clearance_12w": NONE}, reviews=fragment(1, further=NONE)),
    "week 7 form": case({"clearance_first": 1, "clearance_12w": NONE}, reviews=fragment(1, day=52)),
    "each intervention": case(
        {"clearance_first": 3, "clearance_second": 2, "clearance_12w": 1},
        procedures=[(FURS, 0), (FURS, 30)],
        reviews=fragment(1) + fragment(3, day=56) + fragment(6, day=28, further=1),
    ),
    "12 months": case(
        {"clearance_12m": 2}, reviews=[{"form": 2, "day": 351, "cleared": 0, "further": 0}]
    ),
    "on the cut-offs": case(
        {"size_group": 1, "density_group": 1, "skin_group": 1, "bmi_group": 2, "volume": 50 * pi},
        trial=2, d1=5, d2=15, d3=4, hounsfield=1000, skin0=90, skin45=95, skin90=115, weight=100,
    ),
    "over them": case(
        {"size_group": 2, "density_group": 2, "skin_group": NONE, "bmi_group": 4, "volume": NONE},
        trial=2, d1=15.1, d3=NONE, hounsfield=1001, skin90=NONE, weight=160,
    ),
}  # fmt: skip


def on(day):
    return "" if np.isnan(day) else f"{pd.Timestamp('2019-01-15') + pd.Timedelta(days=day):%F}"


def crafted(path):
    """Each table's rows. A participant is the example's first, but for what the case gives."""
    usual = pd.read_csv(path.parent / "simulated_participants.csv").iloc[0].to_dict()
    usual |= {"trial": 1, "centre": 1, "arm": 1, "excluded": 0, "height": 200}
    items = ("mobility", "selfcare", "activities", "discomfort", "anxiety")
    for number, (_, given) in enumerate(CASES.values(), 1):
        key = {"id": number}
        dates = {
            f"{name}_on": on(given.get(name, NONE)) for name in ("nominal", "withdrew", "died")
        }
        own = {name: given.get(name, value) for name, value in usual.items()}
        yield "participants", own | dates | key | {"randomised_on": on(-14)}
        for visit, day, health in given.get("answers", ()):
            answer = {"visit": visit, "completed_on": on(day), "health": health}
            answer |= dict.fromkeys(items, 2) | {"anxiety": given.get("item", 2)}
            yield "questionnaires", key | answer | {"pain": given.get("pain", 0)}
        for kind, day in given.get("procedures", [(FURS, 0)]):
            done = {"procedure": kind, "done_on": on(day), "planned": int(np.isnan(day))}
            yield "procedures", key | done | {"sheath": 1}
        for form in given.get("reviews", ()):
            yield "reviews", key | form | {"seen_on": on(form["day"])}
        for day, grade in given.get("events", ()):
            yield "events", key | {"began_on": on(day), "clavien": grade, "related": 1}


@pytest.fixture(scope="module")
def derived(path, tmp_path_factory):
    folder, rows = tmp_path_factory.mktemp("crafted"), list(crafted(path))
    workspace = StataWorkspace(path.parent, path.parent, None, False)
    for name in dict(rows):
        columns = pd.read_csv(path.parent / f"simulated_{name}.csv", nrows=0).columns
        frame = pd.DataFrame([row for table, row in rows if table == name], columns=columns)
        frame.to_csv(folder / f"{name}.csv", index=False)
        workspace.add(name, read_file(folder / f"{name}.csv"))
    pipeline = PlanPipeline("python", 60, lambda event: None)
    workspace.prepare(pipeline, (path.parent / "prepare.do").read_text(), "prepare.do")
    data = workspace.dataset("everyone")
    names = {"id"}.union(*(expected for expected, _ in CASES.values()))
    return pd.DataFrame({name: workspace.numbers(data, name) for name in names}).set_index("id")


@pytest.mark.parametrize("name", CASES)
def test_a_derivation_rule(derived, name):
    expected, row = CASES[name][0], derived.loc[list(CASES).index(name) + 1]
    assert row[list(expected)].to_dict() == pytest.approx(expected, nan_ok=True)

"""The MIRAGE example: its known effects, and its rules against values worked from the plan."""

from math import log, nan
from unittest.mock import patch

import pandas as pd
import pytest

import bridge
from bridge.plan import runner
from tests.plan.support import cells, effects
from tests.specs.support import covers, example, outcome_of, simulator

SIMULATOR = simulator("mirage")
TRUTH = SIMULATOR["EFFECTS"]


def with_data(folder, tables):
    path = example("mirage", folder / "trial")
    for name, table in tables.items():
        table.to_csv(path.with_name(f"simulated_{name}.csv"), index=False)
    return path


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return with_data(tmp_path_factory.mktemp("mirage"), {})


@pytest.fixture(scope="module")
def plan(path):
    outcome = outcome_of(path)
    assert outcome.exit_code == 0
    return outcome.to_dict()["plan"]


def test_differences_have_three_levels_and_no_p_value(plan):
    found = effects(plan)
    limits = found["alcohol-change-180-adjusted.difference@itt"]["limits"]
    assert [own["level"] for own in limits] == [95, 85, 75]
    assert all(effect["p_value"] is None for effect in found.values())
    assert not any("p" in table["header"] for table in plan["tables"])


def test_progression_counts_the_raw_data(path, plan):
    screening, forms, people = (
        pd.read_csv(path.with_name(f"simulated_{name}.csv"))
        for name in ("screening", "forms", "consented")
    )
    usable = people.loc[people["withdrawal"] != 3, "id"]
    last = forms[(forms["day"] == 180) & forms["id"].isin(usable)]
    recruited, _, followed, valid = cells(plan["tables"][0]).values()
    assert recruited[0].startswith(f"93/{(screening['outcome'] >= 3).sum()},")
    assert followed[0].startswith(f"{len(last)}/90,")
    assert valid[0].startswith(f"{len(last.loc[:, 'units1':'units7'].dropna())}/90,")
    assert [row[1].split(" is ")[1] for row in cells(plan["tables"][0]).values()] == [
        "40 to 60%)", "50 to 70%)", "60 to 80%)", "55 to 75%)",
    ]  # fmt: skip


def test_the_sample_sizes(plan):
    sizes, found = {size["id"]: size for size in plan["sample_sizes"]}, effects(plan)
    assert round(sizes["pilot"]["figures"]["exact_margin"]) == 11
    assert sizes["pilot"]["figures"]["margin"] == pytest.approx(196 * (0.25 / 90) ** 0.5, rel=1e-4)
    inputs = sizes["ancova-150-90"]["inputs"]
    assert inputs["sd"] == found["sd-alcohol180-all-90.sd@itt"]["limits"][0]["high"]
    limits = found["correlation-alcohol180-all.correlation@itt"]["limits"][1]
    assert (limits["level"], limits["low"]) == (90, inputs["correlation"])


def test_a_larger_draw_recovers_the_effects(tmp_path):
    path = with_data(tmp_path, SIMULATOR["simulate"](randomised=1500))
    only = "(alcohol|sadq|wemwbs)(-change)?-180-adjusted|re.*ed-adjusted|relapse"
    found = effects(outcome_of(path, only).to_dict()["plan"])
    relapse, readmission = (
        TRUTH[name][1] - TRUTH[name][0] for name in ("relapse_by_180", "readmitted_by_180")
    )
    alcohol = TRUTH["baseline_grams"] * TRUTH["relapsed_drinking"] * relapse
    truths = {"relapsed": 100 * relapse, "readmitted": 100 * readmission}
    for name, truth in (("alcohol", alcohol), ("sadq", TRUTH["sadq"]), ("wemwbs", TRUTH["wemwbs"])):
        truths |= {f"{name}-180": truth, f"{name}-change-180": truth}
    for name, truth in truths.items():
        effect = found[f"{name}-adjusted.difference@itt"]
        assert covers(effect, truth) and not covers(effect, 0), name
    (limits,) = found["relapse.tau@itt"]["limits"]
    median = 180 * log(0.5) / log(1 - TRUTH["relapse_by_180"][0])
    assert abs(found["relapse.tau@itt"]["estimate"] - median) < limits["high"] - limits["low"] < 40


def test_key_analyses_agree(path):
    only = "alcohol-change-180-adjusted|readmitted-adjusted|(sd|correlation)-alcohol180-all.*|"
    only += "ancova-150-80|pilot|progression"
    assert outcome_of(path, only, bridge.check).verdict == "agree"


def on(day):
    return f"{pd.Timestamp('2021-06-01') + pd.Timedelta(days=day):%Y-%m-%d}"


def items(name, *values):
    return {f"{name}{at}": value for at, value in enumerate(values, 1)}


def sadq(total):
    return items("sadq_q", *(min(4, max(0, total - 4 * at)) for at in range(20)))


def blood(bilirubin, creatinine, inr, sodium, dialysis=0):
    """From mg/dL."""
    return {
        "bilirubin_umol": 17.1 * bilirubin, "creatinine_umol": 88.4 * creatinine, "inr": inr,
        "sodium": sodium, "dialysis": dialysis,
    }  # fmt: skip


def liver(*values):
    names = ("bilirubin_umol", "albumin", "inr", "ascites", "encephalopathy")
    return dict(zip(names, values, strict=True))


def meld(creatinine, bilirubin, inr, sodium):
    """Appendix B's two equations, for inputs within their limits and a first score above 11."""
    first = 10 * (0.957 * log(creatinine) + 0.378 * log(bilirubin) + 1.12 * log(inr) + 0.643)
    return first + 1.32 * (137 - sodium) - 0.033 * first * (137 - sodium)


def case(expected, person=None, baseline=None, seen=(28, 90, 180), sessions=None, admitted=()):
    """One participant in FIT + TAU. Days count from consent, baseline and randomisation alike."""
    return expected, person or {}, baseline or {}, seen, sessions or {}, admitted


CASES = [
    case({"meld": 6.43}, blood(0.5, 0.5, 0.9, 120)),
    case({"meld": meld(2, 3, 1.5, 130)}, blood(3, 2, 1.5, 130)),
    case({"meld": meld(4, 1, 1, 125)}, blood(1, 5, 1, 120)),
    case({"meld": meld(4, 1, 1, 137)}, blood(1, 1, 1, 140, dialysis=1)),
    case({"meld": 40}, blood(30, 4, 4, 137)),
    case({"meld": nan, "child_pugh": nan}, blood(3, 2, nan, 130)),
    case({"child_pugh": 5}, liver(34.1, 36, 1.6, 0, 0)),
    case({"child_pugh": 10}, liver(34.2, 35, 1.7, 1, 1)),
    case({"child_pugh": 10}, liver(51.3, 28, 2.2, 1, 1)),
    case({"child_pugh": 15}, liver(51.4, 27, 2.3, 2, 2)),
    case({"dependence": 1}, baseline=sadq(15)),
    case({"dependence": 2}, baseline=sadq(16)),
    case({"dependence": 2, "severe": 0}, baseline=sadq(30)),
    case({"dependence": 3, "severe": 1}, baseline=sadq(31)),
    case({"sadq0": 80, "sadq_change90": -40}, baseline=sadq(80)),
    case({"sadq0": nan, "severe": nan, "sadq_change90": nan}, baseline={"sadq_q20": nan}),
    case(
        {"wemwbs0": 35 / 11 * 14, "swemwbs0": 19.25},
        baseline={"wem_q4": 5, "wem_q5": nan, "wem_q8": nan, "wem_q10": nan},
    ),
    case({"wemwbs0": nan}, baseline=items("wem_q", nan, nan, nan, nan)),
    case({"wemwbs0": 42, "swemwbs0": nan}, baseline={"wem_q11": nan}),
    case({"swemwbs0": 7}, baseline=items("wem_q", *[1] * 14)),
    case({"swemwbs0": 35}, baseline=items("wem_q", *[5] * 14)),
    case({"alcohol0": 8 * 62.5}, baseline={"units7": 2.5}),
    case({"alcohol0": nan}, baseline={"units7": nan}),
    case({"tau_timing": 1}, {"tau_date": on(-1)}),
    case({"tau_timing": 2}, {"tau_date": on(0)}),
    case({"tau_timing": 3}, {"tau_date": on(1)}),
    case({"in_window28": 1, "in_window90": 1, "in_window180": 1}, seen=(21, 97, 194)),
    case({"in_window28": 0, "in_window90": 0, "in_window180": 0}, seen=(20, 98, 165)),
    case(
        {"relapse": 1, "relapse_days": 28, "relapsed28": 1},
        {"five_units_date": on(40), "five_days_date": on(28)},
    ),
    case({"relapse_days": 29, "relapsed28": 0, "relapsed90": 1}, {"five_units_date": on(29)}),
    case(
        {"relapse": 0, "relapse_days": 92, "relapsed180": nan, "visits_attended": 3}, seen=(28, 92)
    ),
    case({"relapse": nan, "relapse_days": nan, "arm_received": 0, "treated": 0}, seen=()),
    case(
        {"adherent": 1, "arm_received": 1, "to_first_fit": 2, "from_last_fit": 160},
        sessions={1: 2, 3: 20},
    ),
    case({"adherent": 0, "before28": 1, "before90": 2}, sessions={1: 2, 4: 28}),
    case({"adherent": 0, "timely": 1, "all_held": 0}, sessions={2: 14, 3: 22}),
    case({"timely": 2, "all_held": 3, "all_timely": 1}, sessions={1: 7, 2: 15, 3: 21}),
    case({"admissions28": 1, "admissions90": 2, "admissions180": 3}, admitted=(28, 29, 91, 100)),
    case({"readmitted180": 0}, admitted=(0, 181)),
    case({"admissions90": 0, "readmitted180": nan}, {"left_reason": 1, "left_date": on(90)}),
    case({"readmitted180": 1}, {"left_reason": 2, "left_date": on(9)}, admitted=(180,)),
    case({"erased": 1}, {"withdrawal": 3}),
]


def crafted():
    tables = SIMULATOR["simulate"]()
    someone, form = (tables[name].iloc[0].dropna().to_dict() for name in ("consented", "forms"))
    someone |= dict.fromkeys(("consent_date", "randomised_date"), on(0)) | {"arm": 1}
    someone |= dict.fromkeys(
        ("five_units_date", "five_days_date", "left_date", "left_reason", "withdrawal"), nan
    )
    form |= sadq(40) | items("wem_q", *[3] * 14) | items("units", *[10] * 7)
    form |= items("no_units", *[nan] * 7) | {"etg": nan, "ets": nan}
    rows = {"consented": [], "forms": [], "sessions": [], "events": []}
    for number, (_, person, baseline, seen, sessions, admitted) in enumerate(CASES, 1):
        own = {"id": number}
        rows["consented"].append(someone | own | person)
        rows["forms"] += [
            form | own | {"day": due, "visit_date": on(day)} | (baseline if due == 0 else {})
            for due, day in zip((0, 28, 90, 180), (0, *seen), strict=False)
        ]
        rows["sessions"] += [
            own | {"session": session, "session_date": on(day)} for session, day in sessions.items()
        ]
        rows["events"] += [
            own | {"event_date": on(day), "admitted": 1, "criterion": 3, "category": 1}
            for day in admitted
        ]
    return {name: pd.DataFrame(own) for name, own in rows.items()}


def test_each_rule_at_its_boundaries(tmp_path):
    with patch.object(runner, "Analyses", wraps=runner.Analyses) as spy:
        outcome_of(with_data(tmp_path, crafted()), "pilot")
    workspace = spy.call_args.args[0].workspace

    def frame(name):
        data = workspace.dataset(name)
        names = [own for own, column in data.columns.items() if not column.is_text]
        return pd.DataFrame({own: workspace.numbers(data, own) for own in names}).set_index("id")

    windows = frame("visits").pivot(columns="day", values="in_window")
    people = frame("people").join([
        windows.rename(columns="in_window{:g}".format),
        frame("fit").groupby("id")[["timely", "all_held", "all_timely"]].sum(),
    ])  # fmt: skip
    for number, (expected, *given) in enumerate(CASES, 1):
        derived = people.loc[number, list(expected)].to_dict()
        assert derived == pytest.approx(expected, nan_ok=True), given

"""Scores at their boundaries. Every table of values or weights here is made up."""

import re
import tomllib
from dataclasses import replace
from math import nan
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pydantic import TypeAdapter, ValidationError

from bridge import BridgeError
from bridge.data import missing
from bridge.data.frames import from_frame
from bridge.plan.scores import Score, add_score

SCORE = TypeAdapter(Score)


def entry(kind, name="s", **keys):
    return SCORE.validate_python({"kind": kind, "data": "d", "name": name, **keys})


def dataset(**columns):
    return from_frame(pd.DataFrame(columns))


def answers(*rows):
    return dataset(**{f"q{at}": item for at, item in enumerate(np.array(rows, float).T, 1)})


def scored(data, kind, name="s", folder=Path(), **keys):
    add_score(entry(kind, name, **keys), data, folder.joinpath)
    return data.columns[name].values


def same(values, expected):
    np.testing.assert_allclose(values, expected, rtol=1e-14)


def refused(message):
    return pytest.raises(BridgeError, match=re.escape(message))


@pytest.mark.parametrize(
    ("count", "share", "allowed"),
    [(11, 0.2, 2), (9, 0.2, 1), (10, 0.2, 2), (5, 0.2, 1), (4, 0.2, 0), (50, 0.58, 29)],
)
def test_a_share_of_items_may_be_missing(count, share, allowed):
    data = answers(*([nan] * k + [2] * (count - k) for k in (allowed, allowed + 1, count)))
    values = scored(data, "scale", items=f"q1-q{count}", range=[0, 3], max_missing_share=share)
    same(values, [2 * count, nan, nan])
    same(data.columns["s_missing"].values, [allowed, allowed + 1, count])


def test_wemwbs_takes_the_persons_mean_for_up_to_three_items():
    data = answers([1] * 14, [5] * 14, [nan] * 3 + [5] + [2] * 10, [nan] * 4 + [2] * 10)
    values = scored(data, "scale", items="q1-q14", range=[1, 5], max_missing=3)
    same(values, [14, 70, 25 + 3 * 25 / 11, nan])


def test_the_item_range_is_the_plans_and_no_item_may_be_missing_by_default():
    rows = [0] * 20, [4] * 20, [nan] + [1] * 19
    same(scored(answers(*rows), "scale", items="q1-q20", range=[0, 4]), [0, 80, nan])
    with refused("q1 is 4 in data row 2 (the only such row), but it must be from 0 to 3."):
        scored(answers(*rows), "scale", items="q1-q20", range=[0, 3])


def test_items_are_reversed_before_a_mean_is_taken():
    data = answers([1, 2, 7], [2, nan, 3])
    keys = {"reversed": ["q1"], "method": "mean", "max_missing": 1}
    same(scored(data, "scale", items="q1-q3", range=[1, 7], **keys), [16 / 3, 9 / 2])


def test_a_sum_is_converted_to_its_metric():
    data = answers([1] * 7, [2] + [1] * 6, [5] * 7, [nan] + [5] * 6)
    metric = [raw**2 / 10 for raw in range(7, 36)]
    same(scored(data, "scale", items="q1-q7", range=[1, 5], metric=metric), [4.9, 6.4, 122.5, nan])


def test_unequal_ranges_are_prorated_by_the_points_on_offer():
    data = answers([10, 7, 2, 3], [6, 4, nan, 2], [6, 4, 1, nan], [nan, 4, 1, 2], [6, 4, nan, nan])
    ranges = {"q1": [0, 10], "q2": [0, 7], "q3": [0, 2]}
    keys = {"ranges": ranges, "compulsory": "q1-q2", "max_missing": 1}
    values = scored(data, "scale", items="q1-q4", range=[0, 3], **keys)
    same(values, [22, 12 / 20 * 22, 11 / 19 * 22, nan, nan])


def test_a_total_limits_the_items_missing_overall():
    data = answers([1, nan] * 3 + [2, 2], [1, nan] * 4, [nan, nan] + [1] * 6)
    for at, name in enumerate("abcd"):
        items = [f"q{2 * at + 1}", f"q{2 * at + 2}"]
        scored(data, "scale", name, items=items, range=[0, 3], max_missing=1)
    same(scored(data, "total", scales=list("abcd"), max_missing=3), [10, nan, nan])
    same(scored(data, "total", "any", scales=list("abcd")), [10, 8, nan])
    with refused("q1 is not an earlier scale"):
        scored(data, "total", "t", scales=["a", "q1"])


def test_runs_keep_their_padding_and_their_suffix():
    score = entry("scale", items=["a08_w12-a10_w12", "b", "c9-c10"], range=[0, 1])
    assert score.items == ["a08_w12", "a09_w12", "a10_w12", "b", "c9", "c10"]


def test_every_kind_of_missing_value_is_missing():
    data = answers([9, 2], [missing.named(".b"), 1], [0, 1])
    data.set("q1", replace(data.columns["q1"], missing_ranges=((8, 9),)))
    same(scored(data, "scale", items="q1-q2", range=[0, 3], max_missing=1), [4, 2, 1])
    assert data.columns["q1"].values[0] == 9
    assert missing.kind(scored(data, "convert", "c", variable="q1", factor=2))[1] == 0


def test_bad_data_are_refused_and_nothing_is_added():
    data = dataset(item1=[1, 1.5, 2.5], word=["1", "x", "2"], ok=[1, 2, 3], S_missing=[0, 0, 0])
    for item, message in {
        "item1": "item1 is 1.5 in data row 2 (the first of 2 such rows), but it must be a whole",
        "itm1": "Did you mean item1?",
        "word": "word holds text",
        "ok": "already have a variable called S_missing",
    }.items():
        with refused(message):
            scored(data, "scale", items=item, range=[0, 3])
    assert list(data.columns) == ["item1", "word", "ok", "S_missing"]
    same(scored(data, "scale", "t", items="item1", range=[0, 3], whole=False), [1, 1.5, 2.5])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        *(({"items": run}, "rising run") for run in ("q3-q1", "a1-b3", "q1-3", "q1-q99999999999")),
        ({"items": ["q1-q3", "q2"]}, "q2 is listed twice"),
        ({"range": [3, 0]}, "the lower first"),
        ({"reversed": ["q4"]}, "reversed names q4"),
        ({"compulsory": ["q4"]}, "compulsory names q4"),
        ({"ranges": {"q4": [0, 2]}}, "ranges names q4"),
        ({"ranges": {"q1-q2": [0, 2], "q2": [0, 3]}}, "two ranges"),
        ({"max_missing": 3}, "less than the number of items"),
        ({"max_missing": 0, "max_missing_share": 0.2}, "not both"),
        ({"metric": [1, 2, 3]}, "needs 4 values"),
        ({"metric": [1, 2, 3, 4], "max_missing": 1}, "none missing"),
    ],
)
def test_a_scale_that_makes_no_sense_is_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        entry("scale", **{"items": "q1-q3", "range": [0, 1]} | keys)


@pytest.fixture
def with_table(tmp_path):
    def score(kind, table, *rows, **keys):
        (tmp_path / "t.csv").write_text(table)
        return scored(answers(*rows), kind, folder=tmp_path, items="q1-q2", table="t.csv", **keys)

    return score


def test_a_profile_is_looked_up(with_table):
    table = "state,value,other\n21,9,-0.5\n12,9,0.25\n01,9,1\n"
    rows = [1, 2], [2, 1], [0, 1], [nan, 1]
    same(with_table("lookup", table, *rows, profile="state", column="other"), [0.25, -0.5, 1, nan])


def test_profiles_may_be_text(tmp_path):
    table = pd.DataFrame({"profile": ["01", "12"], "value": [3.0, 4.0]})
    table.to_stata(tmp_path / "t.dta", write_index=False)
    data = answers([1, 2], [0, 1])
    same(scored(data, "lookup", folder=tmp_path, items="q1-q2", table="t.dta"), [4, 3])


def test_weights_are_added_to_a_constant(with_table):
    table = "item,level,weight\n2,2,0\n1,1,-10\n2,1,-0.5\n1,2,-20\n"
    rows = [1, 2], [2, 1], [1, nan]
    same(with_table("weights", table, *rows, constant=100), [90, 79.5, nan])


@pytest.mark.parametrize(
    ("kind", "table", "message"),
    [
        ("lookup", "profile,value\n11,1\n", "is 12 in data row 1 (the only such row), but t.csv"),
        ("lookup", "profile,value\n12,1\n12,2\n", "t.csv: profile is 12 in data row 2"),
        ("lookup", "profile,value\n11,1\n12,\n", "t.csv: value is missing in data row 2"),
        ("lookup", "profile,value\n11111,1\n", "it must be from 0 to 99"),
        ("lookup", "profile,value\nab,1\n", "it must be 2 digits"),
        ("lookup", "profile,values\n12,1\n", "t.csv: There is no variable called value."),
        ("weights", "item,level,weight\n1,1,0\n", "no row for item 2, which is q2"),
        ("weights", "item,level,weight\n1,1,0\n2,1,0\n", "q2 is 2 in data row 1"),
        ("weights", "item,level,weight\n1,1,0\n1,1,5\n", "an earlier row has it too"),
        ("weights", "item,level,weight\n3,1,0\n", "it must be from 1 to 2"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(with_table, kind, table, message):
    with refused(message):
        with_table(kind, table, [1, 2])


def test_units_are_found_by_text_code_or_label():
    micro, mu = "\N{MICRO SIGN}mol/l", "\N{GREEK SMALL LETTER MU}mol/l"
    data = dataset(x=[200, 3, nan], text=[micro, "mg/dL", "?"], code=[1, 2, 7])
    data.set("code", replace(data.columns["code"], value_labels="u"))
    data.value_labels["u"] = {1.0: mu, 2.0: "mg/dL"}
    words, codes = {mu: 0.0585, "mg/dL": 1}, {"1": 0.0585, "2": 1}
    for name, units, factors in ("a", "text", words), ("b", "code", words), ("c", "code", codes):
        values = scored(data, "convert", name, variable="x", units=units, factors=factors)
        same(values, [11.7, 3, nan])
    with refused("two meanings"):
        scored(data, "convert", variable="x", units="code", factors=words | {"2": 5})


@pytest.mark.parametrize(("unit", "message"), [("g/l", 'u is "g/l" in'), ("", "u is missing in")])
def test_a_value_in_an_unknown_unit_is_refused(unit, message):
    data = dataset(x=[1, 2], u=["g/L", unit])
    with refused(f"{message} data row 2"):
        scored(data, "convert", variable="x", units="u", factors={"g/L": 0.1})


def test_the_manual_has_a_valid_example_of_each_kind():
    page = (Path(__file__).parents[2] / "docs/scores.md").read_text(encoding="utf-8")
    examples = tomllib.loads("\n".join(re.findall(r"```toml\n(.*?)```", page, re.DOTALL)))
    kinds = {SCORE.validate_python(example).kind for example in examples["scores"]}
    assert kinds == set(SCORE.json_schema()["discriminator"]["mapping"])

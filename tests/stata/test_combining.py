"""`merge`, `append` and `reshape`, on worked examples and against pandas."""

import numpy as np
import pandas as pd
import pytest

from tests.stata.support import do, plain, refusal, trial

TWO_FILES = """
input id x z
4 40 400
2 20 200
3 30 300
end
tempfile other
save `other'
clear
input id x
3 .
1 1
2 2
end
"""


@pytest.mark.parametrize(
    ("options", "ids", "x", "result"),
    [
        ("", [1, 2, 3, 4], [1, 2, ".", 40], [1, 3, 3, 2]),
        (", update", [1, 2, 3, 4], [1, 2, 30, 40], [1, 5, 4, 2]),
        (", update replace", [1, 2, 3, 4], [1, 20, 30, 40], [1, 5, 4, 2]),
        (", keep(master match)", [1, 2, 3], [1, 2, "."], [1, 3, 3]),
        (", keep(2) keepusing(z)", [4], ["."], [2]),
    ],
)
def test_merge_keeps_the_masters_values_unless_told(options, ids, x, result):
    run = do(TWO_FILES + f"merge 1:1 id using `other'{options}")
    assert (run["id"], run["x"], run["_merge"]) == (ids, x, result)


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("expand 2\nmerge 1:1 id using `other'", "does not identify the rows of the master"),
        ("merge m:m id using `other'", "m:m is not supported"),
        ("merge 1:1 id using `other', assert(match)", "other than assert"),
        ("merge 1:1 id using `other', replace", "option replace"),
        ("merge 1:1 id using `other'\nmerge 1:1 id using `other'", "_merge is already defined"),
        ("tostring id, replace\nmerge 1:1 id using `other'", "text in one place"),
        ("tostring x, replace\nappend using `other'", "text in one place"),
    ],
)
def test_refused(script, cause):
    assert cause in str(refusal(TWO_FILES + script))


def test_append_fills_in_missing_values():
    run = do(TWO_FILES + "confirm file `other'\nappend using `other', gen(source)")
    assert run["z"] == [".", ".", ".", 400, 200, 300]
    assert run["source"] == [0, 0, 0, 1, 1, 1]


def test_group_means_merged_back_match_pandas():
    data = trial(30, 3).sample(frac=0.8, random_state=1)
    script = """
        preserve
        collapse (mean) m=score (sd) s=score (median) q=score, by(site arm)
        tempfile means
        save "`means'"
        restore
        merge m:1 site arm using "`means'", assert(3) nogenerate
        sort pid week
    """
    run = do(script, data)
    grouped = data.sort_values(["pid", "week"]).groupby(["site", "arm"]).score
    for name, statistic in (("m", "mean"), ("s", "std"), ("q", "median")):
        assert run[name] == pytest.approx(list(grouped.transform(statistic)))


def test_reshape_matches_pandas_and_comes_back():
    data = trial(8, 3)[["pid", "week", "arm", "score"]].sample(frac=0.8, random_state=1)
    expected = data.pivot(index="pid", columns="week", values="score")
    wide = do("reshape wide score, i(pid) j(week)", data)
    assert wide.names == ["pid", "score1", "score2", "score3", "arm"]
    assert wide["score2"] == plain(expected[2].to_numpy())
    long = do("reshape wide score, i(pid) j(week)\nreshape long", data)
    assert long["score"] == plain(expected.to_numpy().ravel())


def test_reshape_long_orders_occasions_by_number_and_leaves_variables_in_place():
    data = {"id": [2, 1], "sex": [0, 1], "y2": [1, 2], "y12": [3, 4], "z12": [5, 6], "age": [7, 8]}
    run = do("reshape long y z, i(id) j(t)", data)
    assert run.names == ["id", "t", "sex", "y", "z", "age"]
    assert (run["t"], run["y"], run["z"]) == ([2, 12, 2, 12], [2, 4, 1, 3], [".", 6, ".", 5])


def test_reshape_with_text_suffixes():
    data = {"id": [1], "pre_y": [1], "post_y": [2]}
    run = do("reshape long @_y, i(id) j(when) string", data)
    assert (run["when"], run["_y"]) == (["post", "pre"], [2, 1])


@pytest.mark.parametrize(
    ("script", "data", "cause"),
    [
        ("long y", {"id": [1], "y01": [1], "y12": [2]}, "starts with 0"),
        ("long y", {"id": [1, 1], "y1": [1, 2]}, "does not identify"),
        ("wide y", {"id": [1, 1], "t": [1, 1], "y": [1, 2]}, "repeated values"),
        ("wide y", {"id": [1, 1], "t": [1, np.nan], "y": [1, 2]}, "missing values"),
        ("wide y", {"id": [1, 1], "t": [1, 2], "y": [1, 2], "z": [1, 2]}, "z is not constant"),
    ],
)
def test_reshape_refuses_to_lose_values(script, data, cause):
    assert cause in str(refusal(f"reshape {script}, i(id) j(t)", pd.DataFrame(data)))

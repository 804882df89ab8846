"""Tables and figures, against counts and summaries made here with pandas."""

import json
import re

import pytest

import bridge
from bridge.cli.analyse import analyse
from bridge.job import Job
from bridge.native import engine
from bridge.spec.reporting import Profile
from tests.plan.support import cells, people, planned, write

TABLE = """
[[tables]]
id = "t"
title = "A table"
data = "people"
"""
EVERYTHING = """
[[analyses]]
id = "cure"
data = "people"
commands = "logistic cured i.arm"
effects = [{ id = "odds", label = "Cure </script> $x$", term = "1.arm" }]
[[tables]]
id = "outcomes"
title = "Outcomes"
data = "people"
total = true
rows = [
  { variable = "weight0", show = ["mean_sd", "median_iqr"], digits = 3 },
  { variable = "weight", show = ["missing"] },
  { variable = "site" },
  { variable = "cured", show = ["fraction"], effects = ["cure"] },
]
[[tables]]
kind = "events"
id = "harms"
title = "Adverse events"
data = "people"
events = "events"
participant = "id"
terms = ["organ", "term"]
[[figures]]
kind = "consort"
id = "flow"
title = "Flow"
data = "people"
boxes = [
  { label = "Screened", aside = [{ label = "Too light", where = "weight0 < 65" }] },
  { label = "Heavy", where = "weight0 >= 65", split = true, details = [
    { label = "Lost", where = "weight == ." },
  ] },
]
[[figures]]
kind = "kaplan-meier"
id = "km"
title = "Cure"
data = "people"
time = "days"
event = "cured"
at = [0, 50, 100]
[[figures]]
kind = "cumulative-incidence"
id = "incidence"
title = "Relapse"
data = "people"
time = "days"
event = "cause"
at = [0, 50, 100]
[[figures]]
kind = "box"
id = "box"
title = "Weight"
data = "people"
variable = "weight"
over = "site"
[[figures]]
kind = "proportions"
id = "shares"
title = "Cure by site"
data = "people"
variable = "cured"
over = "adhered"
panels = "site"
[[figures]]
kind = "forest"
id = "forest"
title = "Effects"
rows = [{ label = "Primary" }, { effect = "cure" }]
"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    path = write(folder, EVERYTHING, top="p_values = false\nsimulated = true")
    assert analyse(Job(path, mode="check"), out=folder / "out") == 0
    return folder / "out"


def exhibit(report, name):
    plan = json.loads((report / "result.json").read_text())["plan"]
    return next(own for own in plan["tables"] + plan["figures"] if own["id"] == name)


def test_summaries(report):
    table, treated = exhibit(report, "outcomes"), people().query("arm == 1")
    assert table["header"][:4] == ["", "0 (N = 60)", "1 (N = 60)", "All (N = 120)"]
    shown = cells(table)
    assert shown["mean (SD)"][1] == f"{treated.weight0.mean():.3f} ({treated.weight0.std():.3f})"
    assert shown["median (IQR)"][1].startswith(f"{treated.weight0.median():.3f} (")
    assert shown["weight, missing, n (%)"][1].startswith(f"{treated.weight.isna().sum()} (")
    assert shown["West"][1].startswith(f"{(treated.site == 'West').sum()} (")
    assert shown["cured, n/N (%)"][1].startswith(f"{treated.cured.sum()}/60 (")


def test_adverse_events_count_people_once(report):
    shown = cells(exhibit(report, "harms"))
    assert shown["Any event"] == ["1 (1.7%) [3]", "2 (3.3%) [3]"]
    assert shown["Nausea"] == ["1 (1.7%) [2]", "2 (3.3%) [2]"]
    assert shown["Rash"] == ["1 (1.7%) [1]", "0 (0.0%) [0]"]


def test_the_numbers_behind_figures(report):
    frame = people()
    flow = cells(exhibit(report, "flow"))
    assert flow["Too light"][-1] == str((frame.weight0 < 65).sum())
    assert flow["Lost"][0] == str(frame.query("arm == 0 and weight0 >= 65").weight.isna().sum())
    at_risk = [str((frame.query("arm == 1").days >= day).sum()) for day in (0, 50, 100)]
    assert cells(exhibit(report, "km"))["1: at risk"] == at_risk


def test_the_page_holds_every_figure_and_no_p_value(report):
    page = (report / "report.html").read_text()
    for number in range(1, 7):
        assert re.search(rf'id="figure-{number}".{{0,600}}<img', page, re.DOTALL)
    assert "Cure &lt;/script&gt; $x$" in page
    assert "The data are simulated." in page
    for text in (page, (report / "report.txt").read_text()):
        assert not re.search(r"\bp [=<]|>p<|P>", text)


@pytest.mark.parametrize(
    ("count", "status"), [(47, "Red"), (48, "Amber"), (72, "Amber"), (73, "Green")]
)
def test_progression_includes_both_bounds_in_amber(tmp_path, count, status):
    body = (
        TABLE
        + f'by = false\nrows = [{{ label = "A", condition = "id <= {count}", amber = [40, 60] }}]'
    )
    assert planned(tmp_path, body)["tables"][0]["rows"][0][-1].startswith(status)


@pytest.mark.parametrize(
    ("dialect", "quartiles"), [("stata", "3.50 (2.00 to 5.00)"), ("spss", "3.50 (1.75 to 5.25)")]
)
def test_quartiles_follow_the_dialect(tmp_path, dialect, quartiles):
    body = TABLE + (
        'by = false\nwhere = "id <= 6"\nrows = [{ variable = "id", show = ["median_iqr"], digits ='
        " 2 }]"
    )
    assert planned(tmp_path, body, dialect=dialect)["tables"][0]["rows"][0][1] == quartiles


def test_a_table_that_the_engines_differ_on_says_so(tmp_path, monkeypatch):
    real = engine.OF_DATA[Profile]
    monkeypatch.setitem(engine.OF_DATA, Profile, lambda spec, frame: real(spec, frame.fillna(80)))
    outcome = bridge.check(write(tmp_path, TABLE + 'rows = [{ variable = "weight" }]'))
    assert outcome.verdict == "differ"
    assert outcome.to_dict()["plan"]["tables"][0]["notes"][0].startswith("NOT CONFIRMED")

"""A slip in a plan file is named by its key and its line."""

import json
import re
import tomllib
from pathlib import Path

import pytest

import bridge
from bridge.plan.format import plan as plan_format
from tests.plan.support import effects, planned, write

DOCS = Path(__file__).parents[2] / "docs"
GOOD = """
[lists]
y = [{ name = "weight" }, { name = "mood" }]

[[analyses]]
each = ["y"]
id = "{y.name}"
data = "people"
populations = ["itt", "pp"]
commands = '''
summarize weight0
regress {y.name} i.arm
'''
effects = [
  { id = "constant", term = "_cons" },
  { id = "arm", term = "1.arm" },
]

[[tables]]
id = "t"
title = "A table"
data = "people"
population = "pp"
rows = [
  { variable = "cured" },
  { variable = "site", effects = ["mood.arm"] },
]
"""


def test_entries_repeat(tmp_path):
    assert len(effects(planned(tmp_path, GOOD))) == 2 * 2 * 2


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("populations =", "populatons =", "analyses[1].populatons: there is no such key"),
        ('["itt", "pp"]', '["itt", "ppp"]', "analyses[1].populations: there is no population"),
        ('term = "1.arm"', 'term = "2.arm"', "analyses[1].effects[2]: no result has 2.arm"),
        (
            'term = "1.arm"',
            'term = "1.arm", step = "2"',
            "analyses[1].effects[2].step: it should be",
        ),
        ('term = "1.arm"', 'term = "1.arm", step = 3', "the commands make 2 steps"),
        ('term = "1.arm"', 'formula = "2"', None),
        ('id = "{y.name}"', 'id = "{y.nmae}"', "analyses[1].id: {y.nmae} does not fit"),
        ('id = "{y.name}"', 'id = "same"', "analyses[1].id: the id same is used twice"),
        ('each = ["y"]', 'each = ["z"]', "analyses[1].each: there is no list called z"),
        ("i.arm", "i.arms", "variable arms not found"),
        ('"mood.arm"', '"mood"', "tables[1].rows[2].effects: name one effect of mood"),
        (
            'variable = "site"',
            'variable = "sight"',
            "tables[1].rows[2].variable: there is no variable",
        ),
        ('"site"', '"site", show = ["mean"]', "tables[1].rows[2].show[1]: it should be"),
        ('"site"', '"mood", show = ["percent"]', "mood must be 0 or 1"),
        ('"site"', '"site", where = "age > 1"', "tables[1].rows[2].where: variable age not found"),
        ('title = "A table"', 'title = "A table', "not valid TOML"),
        ('title = "A table"', 'kind = "pie"', "tables[1].kind: it must be one of"),
    ],
)
def test_a_slip_is_named(tmp_path, old, new, said):
    path = write(tmp_path, GOOD.replace(old, new))
    with pytest.raises(bridge.BridgeError) as raised:
        bridge.run(path)
    assert raised.value.file == "plan.toml"
    if said:
        assert said in raised.value.cause
        assert new in path.read_text().splitlines()[raised.value.line - 1]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "empty"),
        ("format = 2", "from a later trialbridge"),
        ('format = 1\ndata = ["a', "truncated"),
    ],
)
def test_a_file_that_is_no_plan(tmp_path, text, said):
    (path := tmp_path / "plan.toml").write_text(text)
    with pytest.raises(bridge.BridgeError, match=said):
        bridge.run(path)


def test_the_manuals_plan_runs_with_its_tables_and_figures(tmp_path):
    small, *_ = re.findall(r"```toml\n(.*?)```", (DOCS / "plans.md").read_text(), re.DOTALL)
    exhibits = re.findall(r"```toml\n(.*?)```", (DOCS / "plan-tables.md").read_text(), re.DOTALL)
    path = write(tmp_path, "")
    path.write_text("\n".join([small, *exhibits]).replace('"sex"', '"site"'))
    plan = bridge.run(path).to_dict()["plan"]
    written = tomllib.loads(path.read_text())
    for kind in ("tables", "figures"):
        assert [own["id"] for own in plan[kind]] == [own["id"] for own in written[kind]]


def keys_of(kind=plan_format.Entry):
    """For each kind of entry, its keys: the default of each, or that it is needed."""
    own = {
        name: "needed" if field.is_required() else field.default
        for name, field in kind.model_fields.items()
    }
    found = {kind.__name__: own}
    for below in kind.__subclasses__():
        found |= keys_of(below)
    return found


def test_every_key_of_format_1_keeps_its_default_and_no_new_key_is_needed():
    """format_1.json is the record of the release. It must never be regenerated."""
    now = keys_of()
    for kind, keys in json.loads((Path(__file__).parent / "format_1.json").read_text()).items():
        assert {name: now[kind][name] for name in keys} == keys
        assert "needed" not in [now[kind][name] for name in now[kind].keys() - keys]

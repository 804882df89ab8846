"""How a log's commands are found and rerun, and what becomes of those that cannot be."""

import json
import re

import pytest
from typer.testing import CliRunner

import bridge
from bridge.cli.app import app
from bridge.job import Job
from bridge.stata.log.transcript import read_transcript
from tests.stata.log.figures import DATA, LOAD, LeastSquares, N, mixed_output, ratios_output
from tests.stata.log.layout import Row, as_smcl, header, log, table, wrapped

COMMAND = "regress y baseline_score i.arm"
REGRESS = COMMAND, LeastSquares().output()
SHORT = ("sex ", "_cons ")
XTREG = header("Fixed-effects (within) regression", N) + table("y", [Row("sex ", 1, 2)])


def by_sex(outcome="y", rows=None):
    return LeastSquares(outcome, ["sex"], rows).output(*SHORT)


def verdicts(document):
    return [step["verdict"] for step in document["steps"]]


def commands(text):
    entries = read_transcript(text, "a.log").entries
    return [" ".join(line.text.split()) for entry in entries for line in entry.commands()]


@pytest.mark.parametrize(
    "form",
    [
        str,
        as_smcl,
        lambda text: wrapped(text, 71),
        lambda text: re.sub(r" +\n", "\n", wrapped(text, 45)),
        lambda text: wrapped(text, 57).replace("\n", "  \n"),
        lambda text: "\ufeff" + text.replace("\n", "\r\n"),
        lambda text: text.replace(" | ", " \u2502 ").replace("-+-", "\u2500\u253c\u2500"),
    ],
    ids=[
        "plain",
        "smcl",
        "wrapped",
        "wrapped and trimmed",
        "wrapped and padded",
        "windows",
        "box drawing",
    ],
)
def test_each_form_of_a_log_agrees_three_ways(replay, form):
    text = form(log(*LOAD, REGRESS))
    document = replay(text=text)
    (step,) = document["steps"]
    assert document["verdict"] == "agree"
    assert COMMAND in text.split("\n")[step["line"] - 1]
    # Six for each of four terms, N, nine in the analysis of variance, and seven beside it.
    assert document["printed_figures"] == step["outside"]["figures"] == 24 + 1 + 9 + 7
    assert [each["problems"] for each in step["outside"]["comparisons"].values()] == [[], []]
    theirs, ours = step["results"]["log"], step["results"]["python"]
    assert theirs.keys() == ours.keys()
    assert [term["name"] for term in theirs["terms"]] == [
        "baseline_score",
        "2.arm",
        "3.arm",
        "_cons",
    ]
    assert "The log covers" in document["provenance"]["shared"]


ECHO = """\
. * a comment that is long enough to be wrapped, and so goes on
. regress y baseline_score sex site i.arm if site < 100 /// the first part
>     , level(90) /* a remark
> on two lines */ vce(robust)

. #delimit ;
delimiter now ;
. summarize y baseline_score sex site arm time died
> visits;

. foreach v in y z {;
  2. display "`v'";
  3. };
y

. #delimit cr
delimiter now cr
. program define twice
  1.   * a comment
.   display 2
  2. end

. if 1 {
.   list y in 1
  1. | 3 |
. }
"""


@pytest.mark.parametrize("width", range(40, 80, 3))
def test_commands_are_the_same_wherever_they_are_cut(width):
    text = log(closed=False) + ECHO
    assert commands(wrapped(text, width)) == commands(as_smcl(text)) == [
        "regress y baseline_score sex site i.arm if site < 100 , level(90) vce(robust)",
        "summarize y baseline_score sex site arm time died visits",
        "foreach v in y z {", 'display "`v\'"', "}",
        "program define twice", "display 2", "end",
        "if 1 {", "list y in 1", "}",
    ]  # fmt: skip


def test_loops_programs_and_by_take_their_tables_in_order(replay):
    groups = [f"{'-' * 70}\n-> arm = {k}\n\n{by_sex(rows=DATA.arm == k)}\n" for k in (1, 2, 3)]
    document = replay(
        ("foreach v in y z {\n  2. display `\"`v'\"'\n  3. regress `v' sex\n  4. }",
         f"y\n\n{by_sex()}\nz\n\n{by_sex('z')}"),
        ("bysort arm: regress y sex", "\n".join(groups)),
        "program define fit\n  1. regress `1' sex\n  2. end",
        ("fit z", by_sex("z")),
        "do C:\\gone\\part.do z",
        ("regress `1' sex", by_sex("z") + "\n\n. \nend of do-file"),
        ("regress `1' y sex", by_sex()),
    )  # fmt: skip
    assert verdicts(document) == ["agree"] * 8


def test_a_model_that_we_lack_keeps_its_own_table_in_a_loop(replay):
    loop = "forvalues i = 1/2 {\n  2. xtreg y sex, fe\n  3. regress y sex\n  4. }"
    document = replay((loop, f"{XTREG}\n\n{by_sex()}\n\n" * 2))
    assert verdicts(document) == ["unchecked", "agree"] * 2


def test_a_command_that_failed_is_listed_and_not_rerun(replay):
    document = replay(("drop if y > 0, oops", "option oops not allowed\nr(198);"), REGRESS)
    assert verdicts(document) == ["agree"]
    assert [(each["command"], each["code"]) for each in document["failed"]] == [
        ("drop if y > 0, oops", 198)
    ]
    assert "Failed in Stata:\n  a.log, line 13: r(198)" in repr(replay.outcome)


def test_a_loop_that_failed_is_compared_as_far_as_it_got(replay):
    loop = "foreach v in y nothing z {\n  2. regress `v' sex\n  3. }"
    document = replay((loop, f"{by_sex()}\nvariable nothing not found\nr(111);"))
    assert verdicts(document) == ["agree"] and len(document["failed"]) == 1


@pytest.mark.parametrize(
    ("entry", "reason"),
    [
        (("xtreg y sex, fe", XTREG), "xtreg is not supported"),
        (("estimates table", "   Variable |  active\n------------+--------\n sex | .5"), "line 15"),
        (("esttab", "---------------\nsex      0.123*\n---------------"), "not compared"),
        ((COMMAND + ", beta", REGRESS[1]), "option beta"),
        ((COMMAND, REGRESS[1] + "\nr(430);"), "failed in Stata"),
        (COMMAND, "shows no table"),
        (f"quietly {COMMAND}", "quietly"),
        ("quietly {", "does not show the commands"),
        ((COMMAND, REGRESS[1].replace("Active dr..", "Other drug ")), "could not be matched"),
        ((COMMAND, re.sub(r"(_cons \|) +\S+", r"\1", REGRESS[1])), "could not be read"),
        ((COMMAND, re.sub(r"(_cons \| +\S+) +\S+", r"\1 .", REGRESS[1])), "no standard error"),
        ((COMMAND, REGRESS[1].partition("\n\n")[2]), "no number of observations"),
    ],
)
def test_what_was_not_compared_is_unchecked_with_the_reason(replay, entry, reason):
    first, second = replay(entry, REGRESS)["steps"]
    assert (first["verdict"], second["verdict"]) == ("unchecked", "agree")
    assert reason in " ".join(first["notes"])


def test_a_second_table_is_left_over(replay):
    assert verdicts(replay((COMMAND, f"{REGRESS[1]}\n\n{REGRESS[1]}"))) == ["agree", "unchecked"]


def test_a_quiet_model_does_not_hold_back_what_is_printed_from_it(replay):
    row = LeastSquares().row("(1) ", [0, 1, -1, 0])
    document = replay(f"quietly {COMMAND}", ("lincom 2.arm - 3.arm", table("y", [row], letter="t")))
    assert verdicts(document) == ["unchecked", "agree"]


def test_after_an_unknown_command_only_other_data_are_excused(replay):
    fewer = "regress y sex", by_sex(rows=DATA.site > 0)
    altered = COMMAND, re.sub(r"(_cons \| +\S+) +\S+", r"\1 .999", REGRESS[1])
    document = replay("tidyup", REGRESS, fewer, altered, *LOAD, fewer)
    assert verdicts(document) == ["unchecked", "agree", "unchecked", "differ", "differ"]
    assert "line 13 was not run" in document["steps"][2]["notes"][-1]


def test_random_draws_put_only_their_own_variables_in_doubt(replay):
    entries = [(f"regress {name} sex", by_sex(rows=DATA.site > 0)) for name in ("v", "y")]
    entries[0] = entries[0][0], entries[0][1].replace("  y |", "  v |")
    document = replay("set seed 1", "generate u = runiform()", "generate v = u + y", *entries)
    assert verdicts(document) == ["unchecked", "differ"]
    assert "draws random numbers" in document["steps"][0]["notes"][-1]


def test_missing_data_stop_a_replay_only_if_nothing_can_be_done(replay):
    assert verdicts(replay(REGRESS, "use other", REGRESS)) == ["agree", "unchecked", "unchecked"]
    with pytest.raises(bridge.BridgeError, match=r"a\.log, line 7: file other\.dta not found"):
        replay(text=log("use other", REGRESS))
    with pytest.raises(bridge.BridgeError, match="loads no data"):
        replay(text=log(REGRESS))


@pytest.mark.parametrize(
    ("text", "cause"),
    [(" \n", "is empty"), ("regress y x\n", "not a Stata log"), ("{smcl}\n{co", "truncated")],
)
def test_a_file_that_is_no_log_is_named(replay, text, cause):
    with pytest.raises(bridge.BridgeError, match=rf"a\.log.*{cause}"):
        replay(text=text)


@pytest.mark.parametrize("mark", ["Source", "Root MSE", "baseline_s~e", "_cons |  "])
def test_a_log_cut_short_is_unchecked(replay, mark):
    text = log(*LOAD, REGRESS)
    document = replay(text=text[: text.index(mark) + len(mark) + 4])
    assert document["verdict"] == "unchecked"
    assert "truncated" in " ".join(document["steps"][0]["notes"])


@pytest.mark.parametrize(
    ("command", "output", "cause"),
    [
        ("stcox i.arm sex", lambda: ratios_output("efron"), "Efron"),
        ("mixed y || site:", lambda: mixed_output(reml=True), "REML"),
        ("regress y baseline_score ib3.arm", lambda: REGRESS[1], "reference"),
    ],
)
def test_a_planted_cause_is_named(replay, no_r, command, output, cause):
    (step,) = replay("stset time, failure(died)", (command, output()))["steps"]
    assert step["verdict"] == "differ"
    assert cause in step["explanation"]
    assert "Explanation: " in repr(replay.outcome)


def test_xtmixed_has_the_default_that_its_title_shows(replay, no_r):
    entries = (("xtmixed y || site:", mixed_output(reml, sd=True)) for reml in (True, False))
    for step in replay(*entries)["steps"]:
        assert step["outside"]["comparisons"]["python"]["problems"] == []
        assert step["outside"]["figures"] == 20


def test_the_command_without_r_still_compares_python(tmp_path, monkeypatch, no_r):
    monkeypatch.chdir(tmp_path)
    DATA.to_csv("trial.csv", index=False)
    (tmp_path / "logs").mkdir()
    (tmp_path / "logs/a.smcl").write_text(as_smcl(log(*LOAD, REGRESS)))
    done = CliRunner().invoke(app, ["replay", "logs/a.smcl", "--data-dir", ".", "--json", "a.json"])
    assert done.exit_code == 3, done.output
    assert re.search(r"Stata +Python +SE, Stata", done.stdout)
    assert "Printed figures compared: 41." in done.stdout
    (step,) = json.loads((tmp_path / "a.json").read_text())["steps"]
    assert list(step["results"]) == ["python", "log"]


def test_check_against_a_table_uses_the_same_comparison(tmp_path):
    fit = LeastSquares("y", ["sex"])
    errors = fit.v.diagonal() ** 0.5
    for factor, verdict in ((1, "agree"), (1.01, "differ")):
        rows = [
            f"{n},{b:.6f},{se * factor:.6f}" for n, b, se in zip(SHORT, fit.b, errors, strict=True)
        ]
        (tmp_path / "sas.csv").write_text("\n".join(["term,estimate,se", *rows]))
        job = Job("regress y sex", DATA, "check", against=tmp_path / "sas.csv")
        document = job.execute()[0].to_dict()
        assert (document["verdict"], document["printed_figures"]) == (verdict, 4)
        assert "against" in document["steps"][0]["results"]
        assert "sas.csv" in [each["name"] for each in document["provenance"]["inputs"]]

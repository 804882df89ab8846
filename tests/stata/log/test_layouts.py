"""Output that looks like something else, and sessions that are not one straight run."""

import pytest

from bridge.spec.result import Result
from bridge.stata.log.afterwards import read_test
from bridge.stata.log.exhibits import read_exhibits
from bridge.stata.log.reading import Reading
from bridge.stata.log.transcript import read_transcript
from tests.stata.log.figures import DATA, LOAD
from tests.stata.log.layout import log
from tests.stata.log.test_sessions import REGRESS, by_sex, commands, verdicts

RULE = "-" * 28
ESTTAB = f"{RULE}\n{'(1)':>25}\n{'y':>25}\n{RULE}\nsex{'0.123*':>23}\n{'(2.10)':>26}\n{RULE}"


@pytest.mark.parametrize(
    "entry",
    [
        ("esttab", ESTTAB),
        ("esttab, plain", "              est1\nsex       .1234567"),
        ("foreach v in y {\n  2. esttab\n  3. }", f"{ESTTAB}\nNote: adjusted"),
    ],
)
def test_a_table_of_results_is_never_passed_over(replay, entry):
    assert verdicts(replay(REGRESS, entry)) == ["agree", "unchecked"]


def test_displayed_figures_are_named_as_not_compared(replay):
    replay(("display _N / 7", "17.142857"), REGRESS)
    assert "only displayed are not compared: line 13" in " ".join(repr(replay.outcome).split())


@pytest.mark.parametrize(
    ("typed", "shown"),
    [
        ('display "> 65 years: " 3', "> 65 years: 3"),
        ('di r(mean) " kg"', ". kg"),
        ('display ". drop in 1"', ". drop in 1"),
        ('foreach v in 1 {\n  2. di "> `v\' year"\n  3. }', "> 1 year"),
    ],
)
def test_displayed_text_is_no_command(typed, shown):
    before, after = (commands(f". {typed}\n{text}\n\n. count\n") for text in ("", shown))
    assert before == after


def test_a_later_section_may_be_another_session(replay):
    program = "program define fit\n  1. regress y sex\n  2. end"
    first = log(*LOAD, program, ("fit", by_sex()))
    second = log(program, ("fit", by_sex()), ("fit", by_sex(rows=DATA.site > 0)))
    document = replay(text=(first + second).replace("trial\\", "trial 1.2\\"))
    assert verdicts(document) == ["agree", "agree", "unchecked"]
    assert "the log was closed" in document["steps"][2]["notes"][-1]


def test_a_test_in_a_loop_is_not_read_from_the_next_models_header():
    output = (
        "       F(  1,   118) =    4.00\n            Prob > F =    0.0478\n\nMixed-effects ML"
        " regression   Number of obs = 120\n                              Wald chi2(1) = 9.00\nLog"
        " likelihood = -1   Prob > chi2 = 0.0027"
    )
    test = read_exhibits(read_transcript(f". loop\n{output}", "a.log").entries[1].output)[0]
    read_test(reading := Reading(None, None, Result()), test)
    assert list(reading.statistics) == ["F_df1", "F_df2", "F", "F_p"]


def test_a_count_that_is_not_ours_is_unchecked(replay):
    (step,) = replay(("count", f"  {len(DATA)}"), ("count", "  7"))["steps"]
    assert step["verdict"] == "unchecked"
    assert step["notes"] == [f"The log counts 7 rows, and we count {len(DATA)}."]


def test_a_bar_displayed_under_a_table_is_no_row_of_it():
    text = f". loop\n{by_sex()}\ny | done"
    (exhibit,) = read_exhibits(read_transcript(text, "a.log").entries[1].output)
    assert exhibit.tables[0].closed

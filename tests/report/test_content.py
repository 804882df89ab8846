"""What the pages say, and what they leave out."""

import io
import re
from dataclasses import replace

import docx
import numpy as np
import pytest

from bridge.compare import tolerances
from bridge.compare.printed import compare_printed
from bridge.compare.step import Outside
from bridge.report.blocks import Cell, Contents, Facts, Grid, Heading, Paragraph
from bridge.report.pages import drawing, widths
from bridge.report.pages.text import as_printed, figure
from bridge.spec.errors import ScriptError
from bridge.spec.printed import Figure, Printed, PrintedTerm
from cross_checks.support import simulated_trial
from tests.report.support import HOSTILE, blocks, checked, rendered, texts

TESTS = {
    "stata": "regress score i.arm x\ntest x\nmargins r.arm\nnbreg count x\nttest score, by(arm)\n"
    "tabulate arm cured, chi2 lrchi2 exact\nstset time, failure(status==1)\nsts test arm\n"
    "stcox x\nestat phtest, detail",
    "spss": "CROSSTABS arm BY cured /STATISTICS=CHISQ.\nT-TEST GROUPS=arm(0 1) /VARIABLES=score.\n"
    "T-TEST PAIRS=x WITH score.\nREGRESSION /DEPENDENT score /ENTER x /RESIDUALS DURBIN.\n"
    "GLM x z w BY arm /WSFACTOR=occasion 3 /EMMEANS=TABLES(occasion) COMPARE.\n"
    "KM time BY arm /STATUS=status(1) /TEST=LOGRANK.\nLOGISTIC REGRESSION cured WITH x.\n"
    "PLUM grade BY arm /PRINT=TPARALLEL.\nGENLIN count BY arm /MODEL arm DISTRIBUTION=POISSON.",
}


@pytest.fixture
def plots(monkeypatch):
    """What would have been drawn."""
    asked = []
    monkeypatch.setattr(drawing, "forest", lambda *settings: asked.append(settings) or b"")
    return asked


def grids(outcome, **settings):
    return [block for block in blocks(outcome, **settings) if isinstance(block, Grid)]


def captioned(outcome, caption):
    return next(grid for grid in grids(outcome) if grid.caption == caption)


def shift_first(result):
    first, *rest = result.terms
    return replace(result, terms=(replace(first, estimate=first.estimate + 0.25), *rest))


def test_problems_come_first_then_the_front_then_the_steps_in_both_formats():
    script = 'regress score x\ndisplay "own output"\nscatter x z\ntobit score x, ll(0)'
    outcome = checked(script, change=shift_first)
    step = outcome._steps[0]
    step.explanation, step.r_code, step.r_names = "R used Efron ties.", "tb_call()", {"x1": "x"}
    outcome = replace(outcome, _error=ScriptError("variable scoer not found."))
    rows = simulated_trial()[["score", "x"]]
    used = len(rows.dropna())
    slope = np.polyfit(rows.dropna().x, rows.dropna().score, 1)[0]
    expected = [
        "Verdict: error", "scoer not found", "R used Efron ties.", "estimate of x differs",
        "tobit is not supported", "The plan's own", "Step 1. Linear regression",
        "Linear regression of score on x", f"{used} used and {len(rows) - used} dropped",
        f"score {rows.score.isna().sum()}", f"{slope:.6f}", f"≠\xa0{slope + 0.25:.6f}", "tb_call()",
        "x1 is x", "scatter x z", outcome._provenance["inputs"][0]["sha256"], "numpy",
        "Newton steps", "Both engines share", "trialbridge translate", "Signature",
    ]  # fmt: skip
    for text in texts(rendered(outcome, front=[Paragraph("The plan's own")])):
        assert "own output" not in text
        for phrase in expected:
            assert phrase in text
            text = text.partition(phrase)[2]


def test_an_infinite_estimate_is_a_caveat_and_is_not_drawn(plots):
    script = "replace count = 0 if group == 3\npoisson count i.group, irr"
    caveats = captioned(checked(script), "Agreed, with a caveat")
    assert "no finite estimate of 3.group" in caveats.rows[0][-1]
    (((drawn, infinite),), _, ratios, _) = plots[0]
    assert (len(drawn.marks), infinite.marks, infinite.summary, ratios) == (
        2,
        (),
        "not finite",
        True,
    )


def test_badly_scaled_terms_get_their_own_axis_and_many_terms_are_cut_short(plots):
    blocks(checked("regress score arm age_days x\nregress score i.id"))
    assert [[line.names[0] for line in panel] for panel in plots[0][0]] == [
        ["arm", "x"],
        ["age_days"],
    ]
    assert sum(map(len, plots[1][0])) == 30


@pytest.mark.parametrize(
    ("low", "high"), [(-1e-6, 2e-6), (-0.5, 0.6), (-1, 1.2), (-3, 4), (-40, 9), (-2000, 900)]
)
def test_a_log_axis_labels_its_ticks_with_their_ratios(low, high):
    ticks = drawing.ticks(low, high, True)
    assert 2 <= len(ticks) <= 9
    for position, label in ticks:
        digits, _, power = label.partition("e")
        assert np.log(float(digits)) + int(power or 0) * np.log(10) == pytest.approx(position)


def test_printed_figures_stand_beside_the_engines_as_they_were_printed(plots):
    outcome = checked("logit cured x, or")
    step = outcome._steps[0]
    term = PrintedTerm("x", Figure(2.5, 0.0005), Figure(0.13, 0.005), eform=True)
    printed = Printed("the log", terms=(term,), whole=False)
    found = compare_printed(printed, step.results["python"], tolerances.SINGLE_LEVEL, "Python")
    step.outside = Outside("log", printed, {"python": found})
    row = captioned(outcome, "Estimates").rows[2]
    assert row[1:4] == ("Log", Cell("≠\xa02.500", verdict="differ"), "0.13")
    assert plots[0][0][0][0].marks[2].estimate == pytest.approx(np.log(2.5))


@pytest.mark.parametrize(
    ("script", "dialect"),
    [
        ("stset week, failure(status==1)\nsts list, by(arm)", "stata"),
        ("stset week, failure(status==1)\nstcompet ci=ci, compet1(2) by(arm)", "stata"),
        ("tabulate week in 1/9", "stata"),
        ("tabulate arm week in 1/9, row", "stata"),
        ("KM week BY arm /STATUS=status(1) /PRINT=TABLE.", "spss"),
        ("FREQUENCIES week.", "spss"),
        ("SELECT IF id < 12.\nCROSSTABS week BY arm /CELLS=COUNT ROW.", "spss"),
    ],
)
def test_a_table_of_single_participants_is_summarised(script, dialect):
    def spoil(result):  # so that the differences would name the rows
        tables = {name: replace(t, values=t.values + 1) for name, t in result.tables.items()}
        return replace(result, tables=tables)

    text = repr(blocks(checked(script, dialect, spoil, simulated_trial().head(90))))
    assert "show single participants" in text
    weeks = {shown for w in simulated_trial().week for shown in (figure(w), f"{w:.15g}"[:9])}
    assert [week for week in weeks if week in text] == []


def test_ordinary_tables_are_listed():
    outcome = checked("tabulate group arm\nstset time, failure(status==1)\nsts list, at(5 10)")
    assert "single participants" not in repr(blocks(outcome))
    count = len(simulated_trial().query("group == 1 and arm == 0"))
    assert captioned(outcome, "Counts").rows[0][:3] == ("1.group", "Python", str(count))


@pytest.mark.parametrize("dialect", TESTS)
def test_p_values_and_test_statistics_can_be_left_out(dialect, plots):
    outcome = checked(TESTS[dialect], dialect)
    of_a_test = re.compile(r"\b([pFtzW]|Sig|Wald|Durbin|[Cc]hi-[Ss]quared?|Value)\b")

    def labels(**settings):
        shown = grids(outcome, **settings)
        rows = [row[0] for grid in shown if grid.caption == "Statistics" for row in grid.rows]
        return [*rows, *(head for grid in shown for head in grid.header)]

    assert len(list(filter(of_a_test.search, labels()))) > 30
    kept = labels(p_values=False)
    assert list(filter(of_a_test.search, kept)) == []
    assert {"SE", "Lower 95%", "Observations"} <= set(kept)


def test_a_difference_does_not_give_away_a_p_value(plots):
    def lose_p(result):
        return replace(result, statistics={**result.statistics, "F_p": None, "F": None})

    outcome = checked("regress score w", change=lose_p)
    statistic = str(outcome._steps[0].results["python"].statistics["F"])
    assert statistic in repr(blocks(outcome))
    hidden = repr(blocks(outcome, p_values=False))
    assert statistic not in hidden and "A test differs." in hidden


def test_frequency_weights_are_not_counted_as_rows(plots):
    facts = [b for b in blocks(checked("regress w z [fw=copies]")) if isinstance(b, Facts)]
    assert dict(facts[0].items)["Rows"].endswith(
        f"{simulated_trial().copies.sum():.0f} observations"
    )


def test_the_contents_list_a_plans_tables(plots):
    front = [Heading("Baseline"), *(Grid(("a", "b"), (), f"Table {n}") for n in (1, 2))]
    found = blocks(checked("regress score x"), front=front)
    (contents,) = (block for block in found if isinstance(block, Contents))
    assert [entry.text for entry in contents.entries[:3]] == ["Baseline", "Table 1", "Table 2"]
    assert {entry.anchor for entry in contents.entries} <= {getattr(b, "anchor", 0) for b in found}


def test_a_wide_table_continues_below_and_loses_nothing():
    figures = tuple(f"{column}.123456" for column in range(30))
    parts = widths.to_fit(Grid(("", *figures), (("Group",), ("Age", *figures)), "Wide"))
    assert len(parts) > 1
    assert {(part.rows[0], part.rows[1][0]) for part in parts} == {(("Group",), "Age")}
    assert tuple(cell for part in parts for cell in part.rows[1][1:]) == figures


def test_the_word_document_is_made_of_words_own_parts_and_holds_any_text():
    outcome = checked("logit cured i.arm, or")
    step = outcome._steps[0]
    step.display = replace(step.display, labels={"arm": {1: HOSTILE + "\x00\x1b\ud800\u202e"}})
    document = docx.Document(io.BytesIO(rendered(outcome, title=HOSTILE + "\x01").word))
    styles = {paragraph.text: paragraph.style.name for paragraph in document.paragraphs}
    assert (styles[HOSTILE + "?"], styles["Sign-off"]) == ("Title", "Heading 1")
    assert styles["Step 1. Logistic regression\tagree"] == "Heading 2"
    cells = [cell.text for table in document.tables for cell in table.column_cells(0)]
    assert f"1.arm ({HOSTILE}????)" in cells
    page, body = document.sections[0], document.element.body
    for table in document.tables:
        assert table._tbl.xpath("w:tr[1]/w:trPr/w:tblHeader")
        width = sum(column.width for column in table.columns)
        assert width <= page.page_width - page.left_margin - page.right_margin
    assert "Odds ratio" in body.xpath(".//wp:docPr/@descr")[0]
    assert page.footer._element.xpath(".//w:fldSimple/@w:instr") == ["PAGE", "NUMPAGES"]
    assert {"step_1"} == set(body.xpath(".//@w:anchor")) <= set(body.xpath(".//@w:name"))


def test_a_plot_takes_any_label_and_never_shows_a_missing_glyph(recwarn):
    marks = (drawing.Mark("Python", 0, -1, 1),)
    pictures = {
        drawing.forest(((drawing.Line((label, "1.arm"), marks, ""),),), "", False, True)
        for label in ("$\\frac{$ Ω", "$\\frac{$", "\U0010fffd", "1.arm")
    }
    assert (len(pictures), list(recwarn)) == (3, [])


def test_figures():
    values = [1234.0, 0.99999999, -0.00123456789, 1.5e-7, 123456.789, None]
    assert [*map(figure, values)] == [
        "1,234",
        "1.00000",
        "-0.00123457",
        "1.50000e-7",
        "123,457",
        "",
    ]
    assert [as_printed(Figure(*f)) for f in ((0, 5e-4), (1.2e-20, 5e-22))] == ["0.000", "1.2e-20"]

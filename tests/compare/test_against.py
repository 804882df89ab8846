"""Tables of results as programs and papers lay them out. The figures come from algebra."""

import math

import openpyxl
import pandas as pd
import pytest

from bridge import BridgeError
from bridge.compare.against import Against
from tests.compare.outside import against, steps_of

# Made-up counts of (cured, not cured) in three arms: each log odds has the variance 1/a + 1/b.
COUNTS = {1: (10, 20), 2: (15, 12), 3: (24, 7)}
ROWS = [(arm, 1 - at) for arm, pair in COUNTS.items() for at in (0, 1) for _ in range(pair[at])]
DATA = pd.DataFrame(ROWS, columns=["arm", "cured"], dtype=float)
ODDS = {arm: math.log(a / b) for arm, (a, b) in COUNTS.items()}
VARIANCE = {arm: 1 / a + 1 / b for arm, (a, b) in COUNTS.items()}
LOGLIK = sum(n * math.log(n / sum(pair)) for pair in COUNTS.values() for n in pair)
FIGURES = {"ll": LOGLIK, "dev": -2 * LOGLIK, "b0": ODDS[1], "s0": math.sqrt(VARIANCE[1])}
for k in (2, 3):
    FIGURES |= {f"b{k}": ODDS[k] - ODDS[1], f"s{k}": math.sqrt(VARIANCE[k] + VARIANCE[1])}
for k in (0, 2, 3):
    FIGURES[f"r{k}"] = math.exp(FIGURES[f"b{k}"])
    FIGURES[f"t{k}"] = FIGURES[f"r{k}"] * FIGURES[f"s{k}"]
LABELS = 'label define arm 1 "Placebo" 2 "Low dose" 3 "High dose"\nlabel values arm arm\n'
LOGIT = f"{LABELS}logit cured i.arm"
SPSS = "LOGISTIC REGRESSION cured /METHOD=ENTER arm /CONTRAST (arm)=Indicator(1)."
PLAIN = "term,estimate,se\n2.arm,{b2},{s2}\n3.arm,{b3},{s3}\n_cons,{b0},{s0}\n"


@pytest.fixture
def table(tmp_path):
    def write(text, digits=4, comma=False):
        shown = {k: f"{v:.{digits}f}".replace(".", ",."[not comma]) for k, v in FIGURES.items()}
        path = tmp_path / "t.csv"
        path.write_text(text.format(**shown), encoding="utf-8")
        return path

    return write


LAYOUTS = {
    "ours": PLAIN,
    "R": '"","Estimate","Std. Error","z value"\n"(Intercept)",{b0},{s0},1\n'
    '"factor(arm)2",{b2},{s2},1\n"armHigh dose",{b3},{s3},1\n',
    "R, no heading for the names": "Estimate\tStd. Error\n(Intercept)\t{b0}\t{s0}\n"
    "arm2\t{b2}\t{s2}\narm3\t{b3}\t{s3}\n",
    "SPSS": "Variables in the Equation\n,,B,S.E.,Wald,df,Sig.,Exp(B)\nStep 1a,arm,,,9,2,.01,\n"
    ",arm(1),{b2},{s2},1,1,.1,{r2}\n,arm(2),{b3},{s3},1,1,.1,{r3}\n"
    ",Constant,{b0},{s0},1,1,.1,{r0}\na. Variable(s) entered on step 1: arm.\n",
    "SPSS GENLIN": "Parameter,B,Std. Error\n(Intercept),{b0},{s0}\n[arm=3],{b3},{s3}\n"
    "[arm=2],{b2},{s2}\n[arm=1],0a,.\n(Scale),1b,\n",
    "SAS": "Parameter,,DF,Estimate,Standard Error\nIntercept,,1,{b0},{s0}\narm,2,1,{b2},{s2}\n"
    "arm,High dose,1,{b3},{s3}\narm,1,0,0.0000,0.0000\n",
    "paper": "Table 2\n\nVariable,Odds ratio,SE\nArm,,\n  Placebo,1 (ref),\n"
    "  Low dose,{r2}*,({t2})\n  High dose vs Placebo,{r3}***,({t3})\nConstant,{r0},({t0})\n"
    "N,88,\n-2 Log likelihood,{dev},\n",
    "errors of logs": "term,OR,SE(log OR)\narm 2,{r2},{s2}\narm=3,{r3},{s3}\nIntercept,{r0},{s0}\n",
    "a scale for each row": "term,estimate,se,scale,N,loglik\n2.arm,{r2},{t2},ratio,88,{ll}\n"
    "3.arm,{b3},{s3},coef,,\n_cons,{b0},{s0},coef,,\n",
}  # fmt: skip


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_agrees_until_a_digit_is_changed(table, layout):
    path = table(LAYOUTS[layout])
    found = against(LOGIT, DATA, path)
    assert found.verdict == "agree", found.said
    right = next(f"{FIGURES[k]:.4f}" for k in ("s3", "t3") if f"{{{k}}}" in LAYOUTS[layout])
    path.write_text(path.read_text().replace(right, f"{float(right) + 0.001:.4f}"))
    assert against(LOGIT, DATA, path).verdict == "differ"


@pytest.mark.parametrize("layout", ["ours", "SPSS", "SAS"])
def test_spss_syntax_takes_the_same_tables(table, layout):
    script = f"VALUE LABELS arm 1 'Placebo' 2 'Low dose' 3 'High dose'.\n{SPSS}"
    found = against(script, DATA, table(LAYOUTS[layout]), "spss")
    assert found.verdict == "agree", found.said


def test_column_numbers_follow_the_reference(table):
    found = against("logit cured ib3.arm", DATA, table(LAYOUTS["SPSS"]))
    assert "arm(1) as 1.arm" in found.said
    assert "matches 1 as the reference level of arm" in found.explanation


def test_decimal_commas(table):
    assert against(LOGIT, DATA, table(PLAIN.replace(",", ";"), comma=True)).verdict == "agree"


def test_the_scale_is_never_chosen_by_what_fits(table):
    ratios = "term,estimate,se\n2.arm,{r2},{t2}\n3.arm,{r3},{t3}\n_cons,{r0},{t0}\n"
    found = against(f"{LOGIT}, or", DATA, table(ratios))
    assert found.verdict == "agree" and "as ratios, which is the command's own scale" in found.said
    assert against(LOGIT, DATA, table(ratios)).verdict == "differ"
    assert against(f"{LOGIT}, or", DATA, table(PLAIN)).verdict == "differ"
    assert against(f"{LOGIT}, or", DATA, table(PLAIN.replace("estimate", "B"))).verdict == "agree"


def test_few_digits_confirm_nothing_but_can_still_differ(table):
    found = against(LOGIT, DATA, table(PLAIN, digits=0))
    assert found.verdict == "unchecked" and "Too few digits in t.csv to confirm 2.arm" in found.said
    assert against(LOGIT, DATA, table(PLAIN.replace("{b2}", "5"), digits=0)).verdict == "differ"


@pytest.mark.parametrize(
    ("text", "verdict", "said"),
    [
        (PLAIN + "age,0.1234,0.0123\n", "differ", "The term age is in t.csv only"),
        (PLAIN + "arm2,{b2},{s2}\n", "differ", "2.arm is in t.csv twice"),
        (PLAIN.replace("3.arm,{b3},{s3}\n", ""), "unchecked", "t.csv has no row for 3.arm"),
        (PLAIN.replace("{b3},{s3}", ","), "unchecked", "t.csv has no row for 3.arm"),
        (PLAIN.replace("{b3},{s3}", "ref,"), "differ", "3.arm is omitted in t.csv"),
        (PLAIN.replace("{s3}", ""), "unchecked", "no standard error"),
        (PLAIN + "N,87,\n", "differ", "observations is 87"),
        (PLAIN + "Log likelihood,-50.000,\n", "differ", "log likelihood differs"),
    ],
)
def test_nothing_is_passed_over(table, text, verdict, said):
    found = against(LOGIT, DATA, table(text))
    assert (found.verdict, said in found.said) == (verdict, True), found.said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("term,estimate\nx,1\n", "t.csv: no row has headings for both"),
        ("term,estimate,se\n", "t.csv, line 1: there are no estimates"),
        ("estimate,se\n1,2\n", "line 1: no column names the terms"),
        ("term,B,SE,B,SE\nx,1,1,1,1\n", 'line 1: the columns "B" and "B" hold the same'),
        ("term,estimate,se\n\nx,<0.01,1\n", 'line 3: the estimate is "<0.01", which is not a'),
        ("term,estimate,se\nx,1e999,1\n", "line 2: the estimate is"),
        ("term,estimate,se\nx,1,-1\n", "line 2: the standard error is negative"),
        ("term,estimate,se\nx,,1\n", "line 2: there is a standard error, and no estimate"),
        ("term,estimate,se\n,1,1\n", "line 2: there is an estimate, and no term"),
        ("term,estimate,se\nx,0,5,0,1\n", "line 2: 5 fields where the headings have 3"),
        ("term;estimate;se\nx;0,5;0.1\n", "line 2: this has 0,5 and line 2 has 0.1"),
        ("term;estimate;se\nx;1,500;2,250\n", "may be a decimal mark or a thousands separator"),
        ("term,estimate,se,n\nx,1,1,5\ny,1,1,6\n", "line 3: the N is not that of the rows above"),
        ("term,HR,se,scale\nx,1,1,coef\n", "line 2: the scale contradicts"),
        (PLAIN + PLAIN, "line 2: the file has several tables"),
    ],
)
def test_bad_files(table, text, message):
    with pytest.raises(BridgeError) as error:
        Against(table(text))
    assert message in str(error.value)


def test_several_models(table):
    steps = [step for step, _ in steps_of("logit cured\nlogit cured i.arm\nlincom 2.arm", DATA)]
    unkeyed = Against(table(PLAIN))
    with pytest.raises(BridgeError, match="models on lines 1 and 2, and nothing says which"):
        [unkeyed.printed(step) for step in steps]
    for key in ("line", "step", "model"):
        rows = "2,2.arm,{b2},{s2}\n,3.arm,{b3},{s3}\n9,x,1.0,1.0\n"
        keyed = Against(table(f"{key},term,estimate,se\n{rows}"))
        first, second, third = map(keyed.printed, steps)
        assert first is third is None and [t.name for t in second.terms] == ["2.arm", "3.arm"]
        (unused,) = keyed.unused()
        assert unused.startswith("t.csv, line 4: these rows were not compared")
    assert "t.csv has no rows for this step." in steps[0].notes


def test_a_workbook_keeps_the_stored_digits(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    page = book.create_sheet("Results")
    page.append(["Term", "Coefficient", "Std. Err."])
    for name, k in (("2.arm", 2), ("3.arm", 3), ("_cons", 0)):
        page.append([name, round(FIGURES[f"b{k}"], 5), FIGURES[f"s{k}"]])
    book.save(path := tmp_path / "t.xlsx")
    assert against(LOGIT, DATA, path).verdict == "agree"
    assert Against(path).notes == ["t.xlsx, sheet Sheet has no table of estimates."]
    page["B2"] = round(FIGURES["b2"])
    book.save(path)
    assert against(LOGIT, DATA, path).verdict == "unchecked"

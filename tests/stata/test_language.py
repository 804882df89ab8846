"""Macros, loops, programs and the layout of a do-file. Expected values follow Stata's rules."""

from pathlib import Path

import numpy as np
import pytest

from tests.stata.support import do, refusal, trial

DATA = {"age": [30, 40, None], "arm": [0, 1, 1], "site": ["b", "a", "b"], "weight": [1.5, 2, 3]}

SHOWN = {
    "nested macros": ("local i 2\nlocal v2 two\ndi \"`v`i''\"", ["two"]),
    "text and value": ('local a 2+2\nlocal b = 2+2\ndi "`a\' `b\' `=`a\'*2\'"', ["2+2 4 6"]),
    "sixteen digits": ('local a = 1/3\ndi "`a\'"', [".3333333333333333"]),
    "undefined is empty": ('di "[`nothing\'$nothing]"', ["[]"]),
    "globals": ('global g1 x\nglobal g y\nlocal i 1\ndi "${g}1 $g1 ${g`i\'}"', ["y1 x x"]),
    "compound quotes": ("local a `\"say \"no\"\"'\ndi `\"`a'\"'", ['say "no"']),
    "delayed global": ('global a "\\$b"\nglobal b late\ndi "$a"', ["late"]),
    "increments": ("local i 1\nlocal ++i\ndi `i++'\ndi `--i'", ["2", "2"]),
    "comment from a macro": ("local off *\n`off' di 1\ndi 2", ["2"]),
    "word functions": ("local n : word count a \"b c\" d\ndi \"`n' `: word 2 of a b'\"", ["3 b"]),
    "list functions": (
        "local a x y z y\nlocal b y w\nlocal u : list uniq a\n"
        "di \"`: list u - b'/`: list u | b'/`: list u & b'/`: list posof \"z\" in a'\"",
        ["x z/x y z w/y/3"],
    ),
    "subinstr": ('local a a b a\nlocal a : subinstr local a "a" "c", all\ndi "`a\'"', ["c b c"]),
    "labels": (
        'label var arm "Arm, as randomised"\nlabel define a 1 "Drug"\nlabel values arm a\n'
        "di \"`: var label arm'/`: value label arm'/`: label (arm) 1'/`: label a 0'\"",
        ["Arm, as randomised/a/Drug/0"],
    ),
    "display function": ('local p : display %5.3f 2/3\ndi "`p\'"', ["0.667"]),
    "display": ('di as text "a" _skip(2) %4.1f 2 _n(2) "b" _col(4) 1/4', ["a   2.0\n\nb  .25"]),
    "date formats": (
        "di %td 0\ndi %tdCCYY-NN-DD 31\ndi %tddd_Month_YY 31",
        ["01jan1960", "1960-02-01", "1 February 60"],
    ),
    "foreach in": ('foreach a in x "y z" {\ndi "`a\'"\n}', ["x", "y z"]),
    "foreach of": ('local l p q\nforeach a of local l {\ndi "`a\'"\n}', ["p", "q"]),
    "varlists": (
        'foreach v of varlist a* arm-si w {\nlocal all `all\' `v\'\n}\ndi "`all\'"',
        ["age arm arm site weight"],
    ),
    "numlist": ("foreach n of numlist 3/2 0(.5)1 {\ndi `n'\n}", ["3", "2", "0", ".5", "1"]),
    "empty range": ("forvalues i = 1/0 {\ndi 1\n}", []),
    "continue": (
        "forv i = 1(2)9 {\nif `i' == 3 continue\nif `i' > 5 continue, break\ndi `i'\n}",
        ["1", "5"],
    ),
    "while": ("local i 0\nwhile `i' < 2 {\nlocal ++i\ndi `i'\n}", ["1", "2"]),
    "else if": ("if 0 {\ndi 1\n}\nelse if 1 {\nif 0 di 2\n}\nelse {\ndi 3\n}\ndi 4", ["4"]),
    "one-line else": ("if 0 di 1\nelse di 2", ["2"]),
    "if reads the first row": ("if age == 30 di 1", ["1"]),
    "if before a block": ("if 1 noisily {\ndi 1\n}", ["1"]),
    "quietly": ("quietly {\ndi 1\nnoisily di 2\n}", ["2"]),
    "capture": (
        "capture confirm variable no\ndi _rc\ncapture assert age < 35\ndi _rc\n"
        "capture gen age = 1\ndi _rc\ncapture confirm numeric variable age\ndi _rc",
        ["111", "9", "110", "0"],
    ),
    "confirm exact": ("capture confirm variable wei, exact\ndi _rc", ["111"]),
    "a captured block stops": ("capture {\nlocal a 1\nerror 7\nlocal a 2\n}\ndi `a' _rc", ["17"]),
    "comments": (
        '* a\ndi 1 /* b /* c */\n*/ + 1 // d\ndi 1 + /// e\n2\ndi "a // b"', ["2", "3", "a // b"],
    ),
    "a star comment continues": ("* a ///\ndi 1\ndi 2", ["2"]),
    "delimit": (
        '#delimit ;\ndi 1\n+ 1; * no\ndi 9;\ndi "a;b";\n#delimit cr\ndi 3', ["2", "a;b", "3"],
    ),
    "a variable hides a scalar": ("scalar wei = 9\ndi wei\ndi scalar(wei)", ["1.5", "9"]),
    "several variables do not": ("scalar a = 9\ndi a", ["9"]),
    "r()": ("qui su age\ndi r(mean) \" `r(N)'\"\nqui count if age > 35\ndi r(N)", ["35 2", "2"]),
    "levelsof": ('levelsof site, local(s)\nforeach l of local s {\ndi "`l\'"\n}', ["a", "b"]),
    "program": (
        "program define add, rclass\nargs a b\nreturn scalar sum = `a' + `b'\ndi \"`*'\"\nend\n"
        "local a 7\nadd 1 2\ndi r(sum) `a'",
        ["1 2", "37"],
    ),
    "gettoken": ('local l a b c\ngettoken f l : l\ndi "`f\'/`l\'"', ["a/ b c"]),
    "ds": ('ds, has(type string)\ndi "`r(varlist)\'"', ["site"]),
    "a bare label": ('label var age Age in years\ndi "`: var label age\'"', ["Age in years"]),
    "tokenize": ('tokenize "a b"\ndi "`2\'`1\'"', ["ba"]),
    "matrices": ("matrix m = J(2, 2, 0)\nmatrix m[1,2] = 5\ndi m[1,2] rowsof(m)", ["52"]),
    "exit": ("di 1\nexit\ndi 2", ["1"]),
}  # fmt: skip


@pytest.mark.parametrize(("script", "expected"), SHOWN.values(), ids=SHOWN)
def test_what_a_script_displays(script, expected):
    assert do(script, DATA).shown == expected


@pytest.mark.parametrize(
    ("script", "line", "cause"),
    [
        ("di 1\nforeach a in b {\ndi 1", 2, "never closed"),
        ("di 1\n}", 2, "closes no block"),
        ("di 1\n/* open\ndi 2", 2, "never closed"),
        ("if 1 {\n} else {\n}", 2, "nothing may follow"),
        ("else di 1", 1, "follows no if"),
        ("forvalues i = 1/2 {\n\ngen x = 1\n}", 3, "already defined"),
        ("gen x = ///\n nothing", 1, "nothing not found"),
        ("gen x = a", 1, "ambiguous"),
        ("set varabbrev off\ngen x = wei", 2, "wei not found"),
        ("keep if arm = 1", 1, "Use == to compare"),
        ("by site: gen n = _n", 1, "not sorted"),
        ("bysort site: gen n = _n in 1", 1, "in may not be combined"),
        ("assert age < 100", 1, "false in 1 of 3"),
        ('di "`age[note]\'"', 1, "not supported"),
        ("local a : display %tm 1", 1, "%tm is not supported"),
        ("qui count\ndi r(mean)", 2, "r(mean) is not available"),
        ("gen x = L.age", 1, "time-series"),
        ("gen x = arm == age > 35", 1, "parentheses"),
    ],
)
def test_errors_name_the_line_and_the_cause(script, line, cause):
    error = refusal(script, DATA)
    assert error.line == line
    assert cause in str(error)


@pytest.mark.parametrize(
    "command", ["ipolate age arm, gen(x)", "gen x = rnormal()", "gen x = L.age", "sort age, odd"]
)
def test_capture_does_not_hide_what_we_lack(command):
    assert "not supported" in str(refusal(f"capture {command}", DATA))


def test_capture_reports_a_data_step_that_failed():
    assert "nothing not found" in do("capture drop if nothing == 1", DATA).notes


def test_do_has_its_own_locals_and_include_shares_them(tmp_path: Path):
    (tmp_path / "part.do").write_text("di \"`a'/`1'\"\nlocal a inner\n")
    run = do('local a outer\ndo part one\ninclude part.do\ndi "`a\'"', folder=tmp_path)
    assert run.shown == ["/one", "outer/", "inner"]


def test_an_error_in_another_do_file_names_that_file(tmp_path: Path):
    (tmp_path / "part.do").write_text("\ndrop nothing\n")
    error = refusal("do part", folder=tmp_path)
    assert (error.file, error.line) == ("part.do", 2)


def test_a_program_leaves_no_temporary_variable_and_restores_the_data():
    script = "program p\ntempvar t\ngen `t' = 1\npreserve\ndrop in 1\nend\np"
    run = do(script, DATA)
    assert run.names == list(DATA)
    assert run["arm"] == [0, 1, 1]


def test_a_model_kept_in_macros_gives_its_stored_results():
    data = trial()
    run = do(
        """
        global adjust base
        local model "regress score i.arm $adjust"
        quietly `model' if site > 0
        matrix t = r(table)
        gen double b = _b[1.arm]
        gen double se = _se[1.arm]
        gen double from_table = t["b", "1.arm"]
        gen n = e(N)
        gen used = e(sample)
        """,
        data,
    )
    kept = data[data.site > 0]
    x = np.column_stack([kept.arm, kept.base, np.ones(len(kept))])
    b, (rss,), *_ = np.linalg.lstsq(x, kept.score)
    assert run["b"][0] == run["from_table"][0] == pytest.approx(b[0])
    assert run["se"][0] ** 2 == pytest.approx(rss / (len(x) - 3) * np.linalg.inv(x.T @ x)[0, 0])
    assert run["n"][0] == len(kept)
    assert run["used"] == list(data.site > 0)


def test_by_runs_an_analysis_for_each_group():
    run = do("bysort arm: summarize weight\nby arm: count", DATA)
    assert [step.results["python"].n for step in run.steps] == [1, 2]
    assert [text[-1] for text in run.shown] == ["1", "2"]

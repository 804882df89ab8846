"""`summarize`, `tabulate`, `correlate` and `ttest`."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from bridge.data.dataset import Column
from bridge.spec.descriptive import Correlation, Crosstab, Summary, TTest
from bridge.spec.display import Display
from bridge.spec.errors import ScriptError
from bridge.spec.parts import Var
from bridge.stata.errors import StataError, Unavailable
from bridge.stata.language import varlist
from bridge.stata.language.scanning import NUMBER, partition
from bridge.stata.language.syntax import Call
from bridge.stata.model import Analysis
from bridge.stata.registry import command
from bridge.stata.session import Session
from bridge.stata.stored import as_returned

MOST_CATEGORIES = 500


def numeric_variables(analysis: Analysis, text: str) -> tuple[Var, ...]:
    """As in Stata, text variables are passed over; but not one that should have been numeric."""
    names = dict.fromkeys(varlist.expand(analysis.data, text or "_all"))
    columns = analysis.data.columns
    if passed_over := [name for name in names if columns[name].is_text]:
        doubts = "".join(
            f" {name} is text because {columns[name].doubt}."
            for name in passed_over
            if columns[name].doubt
        )
        analysis.note(f"Text variables were passed over: {', '.join(passed_over)}.{doubts}")
    if len(passed_over) == len(names):
        raise StataError("there is no numeric variable to analyse.", 109)
    return tuple(Var(name) for name in names if name not in passed_over)


@command("SUmmarize", "analysis", "if in fweight aweight", "Detail MEANonly", "Format SEParator()")
def summarize(call: Call, session: Session) -> None:
    analysis = Analysis(call, session)
    chosen = call.options.one_of("detail", "meanonly")
    spec = Summary(
        numeric_variables(analysis, call.text), chosen == "detail", analysis.weights("aweight")
    )
    _, result = analysis.run(
        spec, Display("Summary statistics", quiet=chosen == "meanonly"), may_be_empty=True
    )
    table = result.tables["summary"]
    names = [{"n": "N", "variance": "Var"}.get(name, name) for name in table.columns]
    figures = dict(zip(names, table.values[-1], strict=True))
    session.returned = as_returned(figures | ({} if spec.weights else {"sum_w": figures["N"]}))


def _indicators(analysis: Analysis, name: str, stub: str, keep_missing: bool) -> None:
    data = analysis.data
    key, counted = (
        data.columns[name].sort_key(),
        analysis.rows & (keep_missing | ~data.columns[name].absent),
    )
    analysis.session.require_known(name)
    for at, level in enumerate(np.unique(key[counted]), 1):
        data.set(
            varlist.new_variable(data, f"{stub}{at}"),
            Column(np.where(counted, key == level, np.nan), "byte"),
        )


@command(
    "TAbulate",
    "analysis",
    "if in fweight",
    "CHi2 LRchi2 Exact Row COlumn CEll EXPected Missing Generate()",
    "noLabel noFreq nokey key Wrap nolog",
)
def tabulate(call: Call, session: Session) -> None:
    analysis, options = Analysis(call, session), call.options
    names = [analysis.variable(name) for name in varlist.expand(session.data, call.text)]
    if len(names) not in (1, 2):
        raise StataError("tabulate needs one variable or two.", 102 if not names else 103)
    if any(
        len(set(session.data.columns[name].sort_key()[analysis.rows])) > MOST_CATEGORIES
        for name in names
    ):
        raise Unavailable(f"the table has more than {MOST_CATEGORIES} categories, the limit")
    spec = Crosstab(names[0], keep_missing=options.flag("missing"), weights=analysis.weights())
    if len(names) == 2:
        kinds = {"chi2": "pearson", "lrchi2": "likelihood", "exact": "exact"}
        tests: Any = tuple(test for option, test in kinds.items() if options.flag(option))
        shown: Any = tuple(filter(options.flag, ("row", "column", "cell", "expected")))
        spec = replace(spec, column=names[1], tests=tests, percentages=shown)
    elif (stub := options.text("generate")) is not None:
        _indicators(analysis, names[0], stub, spec.keep_missing)
    options.refuse_unused()
    if (analysis.rows.any() and spec.keep_missing) or analysis.frame(spec).notna().all(
        axis=1
    ).any():
        _, result = analysis.run(spec, Display(f"Table of {' by '.join(names)}"), may_be_empty=True)
    else:
        session.note("tabulate found no observations.")
        session.returned = {"N": 0.0, "r": 0.0, "c": 0.0}
        return
    renamed = {
        "lr_chi2": "chi2_lr",
        "lr_p": "p_lr",
        "exact_p": "p_exact",
        "one_sided_p": "p1_exact",
    }
    rows, columns = result.tables["counts"].values.shape
    figures = {renamed.get(name, name): value for name, value in result.statistics.items()}
    session.returned = as_returned(
        figures | {"N": result.n, "r": rows - 1} | ({"c": columns - 1} if spec.column else {})
    )


@command("CORrelate", "analysis", "if in fweight aweight", "Covariance", "Wrap noFormat")
def correlate(call: Call, session: Session) -> None:
    analysis = Analysis(call, session)
    spec = Correlation(
        numeric_variables(analysis, call.text),
        call.options.flag("covariance"),
        analysis.weights("aweight"),
    )
    _, result = analysis.run(spec, Display("Covariances" if spec.covariance else "Correlations"))
    (table,) = result.tables.values()
    first_pair = table.values[0, 1] if len(table.rows) > 1 else np.nan
    session.returned = as_returned(
        {"N": result.n, "cov_12" if spec.covariance else "rho": first_pair}
    ) | {"C": table}


@command("ttest", "analysis", "if in", "by() UNPaired UNEqual Welch Level()")
def ttest(call: Call, session: Session) -> None:
    analysis, options = Analysis(call, session), call.options
    left, right = partition(call.text, "==?")
    spec = TTest(analysis.numeric(left), level=analysis.level)
    if right is None:
        if (by := options.text("by")) is None:
            raise StataError("ttest needs by(), or == and a number or variable.")
        spec = replace(spec, by=analysis.variable(by))
    elif re.fullmatch(rf"[+-]?{NUMBER}", right):
        spec = replace(spec, value=float(right))
    else:
        spec = replace(spec, other=analysis.numeric(right), method="paired")
        if spec.other == spec.variable:
            raise ScriptError("ttest needs two different variables.")
    title = "Paired t test" if spec.other else "One-sample t test"
    if spec.by or (
        spec.other and (options.flag("unpaired") | options.flag("unequal") | options.flag("welch"))
    ):
        unequal = options.flag("unequal")
        spec = replace(
            spec,
            method="welch" if options.flag("welch") else "satterthwaite" if unequal else "pooled",
        )
        title = "Two-sample t test with " + (
            "equal variances"
            if spec.method == "pooled"
            else f"unequal variances ({spec.method.title()})"
        )
    difference = f"mean of {spec.variable}, less {spec.other or format(spec.value, 'g')}"
    if spec.by:
        difference = f"{spec.variable}, first group less second"
    _, result = analysis.run(
        spec,
        Display(title, heading="Mean", facts=(("diff", difference),)),
        may_be_empty=bool(spec.other),
    )
    (term,), groups = result.terms, result.tables["groups"]
    figures = {"t": term.statistic, "df_t": term.df, "p": term.p_value, "se": term.std_error}
    figures |= {"p_l": result.statistics["lower_p"], "p_u": result.statistics["upper_p"]}
    for at, row in enumerate(groups.values, 1):
        figures |= {
            f"{name}_{at}": row[groups.columns.index(ours)]
            for name, ours in (("N", "n"), ("mu", "mean"), ("sd", "sd"))
        }
    session.returned = as_returned(figures)

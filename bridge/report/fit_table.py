"""One result as text, laid out as Stata lays it out."""

import itertools
import math
import re
from collections.abc import Mapping

from bridge.data.formats import general
from bridge.spec.display import Display
from bridge.spec.result import Estimate, Result, Table

WIDTH = 78
_STATUS = {
    "omitted": "(omitted)", "empty": "(empty)", "infinite": "(infinite)", "boundary": "(boundary)",
}  # fmt: skip
_LABELS = {
    "n_subjects": "No. of subjects", "failures": "No. of failures", "time_at_risk": "Time at risk",
    "competing": "No. competing", "n_clusters": "Number of clusters", "n_dropped": "Rows not used",
    "df_resid": "Residual df", "scale_parameter": "Scale parameter", "deviance": "Deviance",
    "pearson": "Pearson", "aic": "AIC", "bic": "BIC", "pseudo_r2": "Pseudo R2", "r2": "R-squared",
    "r2_adjusted": "Adj R-squared", "rmse": "Root MSE", "mss": "Model SS", "rss": "Residual SS",
    "df_min": "DF: min", "df_avg": "DF: avg", "df_max": "DF: max",
    "loglik_null": "Null log likelihood", "p": "Prob > chi2", "exact_p": "Fisher's exact p",
    "one_sided_p": "One-sided exact p", "lower_p": "p, for diff < 0", "upper_p": "p, for diff > 0",
    "F_df1": "df", "F_df2": "Denom. df", "F_p": "Prob > F", "n": "Obs", "std_error": "Std. err.",
    "sd": "Std. dev.", "conf_low": "Lower limit", "conf_high": "Upper limit", "at_risk": "at risk",
    "sum_of_ranks": "sum of ranks",
}  # fmt: skip
_MOST_TABLE_ROWS = 400


def _fixed(value: float | None, places: int) -> str:
    return "." if value is None else f"{value:.{places}f}"


def _figure(value: float | None) -> str:
    if value is not None and math.isfinite(value) and value == round(value) and abs(value) < 1e12:
        return f"{int(value):,}"
    return general(value, 10)


def labelled(name: str, labels: Mapping[str, Mapping[float, str]]) -> str:
    """A term's name, followed by the value labels of its levels."""
    levels = re.findall(r"(?<![\w.])(\d+)\.(\w+)", name)
    texts = [labels.get(variable, {}).get(float(level)) for level, variable in levels]
    if not any(texts):
        return name
    shown = ", ".join(text or level for text, (level, _) in zip(texts, levels, strict=True))
    return f"{name} ({shown if len(shown) <= 28 else shown[:27] + '~'})"


def _tests(
    statistics: dict[str, float | None], multilevel: bool
) -> tuple[list[tuple[str, str]], list[str]]:
    """Take the tests out of `statistics`: those for the header, and those for the foot."""
    header, foot = [], []
    for test, title in (("wald", "Wald chi2"), ("lr", "LR chi2")):
        if f"{test}_chi2" in statistics:
            chi2, df, p = (statistics.pop(f"{test}_{part}", None) for part in ("chi2", "df", "p"))
            if test == "lr" and multilevel:
                kind = "chibar2(01)" if statistics.pop("halved") else f"chi2({_figure(df)})"
                foot.append(
                    f"LR test vs. single-level model: {kind} = {_fixed(chi2, 2)}   "
                    f"Prob >= {kind.partition('(')[0]} = {_fixed(p, 4)}"
                )
                if (df or 0) > 1:
                    foot.append("The LR test is conservative, and is given only for reference.")
            else:
                header += [
                    (f"{title}({_figure(df)})", _fixed(chi2, 2)),
                    ("Prob > chi2", _fixed(p, 4)),
                ]
    if "F" in statistics:
        f, df1, df2, p = (statistics.pop(name, None) for name in ("F", "F_df1", "F_df2", "F_p"))
        denominator = _fixed(df2, 2).removesuffix(".00")
        header += [(f"F({_figure(df1)}, {denominator})", _fixed(f, 2)), ("Prob > F", _fixed(p, 4))]
    if "alpha_chi2" in statistics:
        chi2, p = statistics.pop("alpha_chi2"), statistics.pop("alpha_p", None)
        foot.append(
            f"LR test of alpha = 0: chibar2(01) = {_fixed(chi2, 2)}   Prob >= chibar2 ="
            f" {_fixed(p, 4)}"
        )
    statistics.pop("halved", None)
    return header, foot


def render_result(result: Result, display: Display) -> list[str]:
    statistics = dict(result.statistics)
    variances = [term for term in result.terms if term.role == "variance"]
    multilevel = bool(variances) and "lr_chi2" in statistics
    statistics["halved"] = statistics.get("lr_df") == 1 and any(
        "[" in term.name for term in variances
    )
    statistics.pop("n_groups", None)  # the table of groups shows it
    tests, foot = _tests(statistics, multilevel)

    left = [f"{name}: {value}" for name, value in display.facts]
    if result.loglik is not None:
        kind = "restricted likelihood" if "REML" in display.title else "likelihood"
        left.append(f"Log {'pseudo' * display.robust}{kind} = {general(result.loglik, 11)}")
    right = [] if result.n is None else [("Number of obs", f"{result.n:,}")]
    right += [
        (_LABELS.get(name, name), _fixed(value, 4) if "p" in name.split("_") else _figure(value))
        for name, value in statistics.items()
    ] + tests
    lines = [display.title, *_two_columns(left, right)]
    tables = [_table(name, table, display) for name, table in result.tables.items()]
    terms = [_terms(result.terms, display)] if result.terms else []
    for block in (*tables, *terms):
        lines += ["", *block]
    return lines + foot


def _two_columns(left: list[str], right: list[tuple[str, str]]) -> list[str]:
    figures = [f"{label:<19} = {value:>11}" for label, value in right]
    if not left:
        return [f"  {figure}" for figure in figures]
    room = WIDTH - 33
    wide = [f"  {text}" for text in left if len(text) + 4 > room]
    narrow = [f"  {text}" for text in left if len(text) + 4 <= room]
    pairs = itertools.zip_longest(narrow, figures, fillvalue="")
    return wide + [f"{text:<{room}}{figure}".rstrip() for text, figure in pairs]


def _terms(terms: tuple[Estimate, ...], display: Display) -> list[str]:
    names = [labelled(term.name, display.labels) for term in terms]
    width = max(12, len(display.outcome), *map(len, names))
    dfs = {term.df for term in terms if term.df is not None}
    letter = "t" if dfs else "z"
    own_df = len(dfs) > 1 or any(df % 1 for df in dfs) or terms[0].name == "diff"
    tested = any(term.statistic is not None for term in terms)
    heading = display.ratio if display.eform else display.heading
    test_columns = f"{letter:>7}    P>|{letter}|" if tested else " " * 16
    interval = f"[{display.level:g}% conf. interval]"
    rule = "-" * (width + 1) + "+" + "-" * (64 + 9 * own_df)
    lines = [rule.replace("+", "-")]
    if display.robust:
        lines.append(f"{'':>{width}} |{'Robust':>21}")
    lines.append(
        f"{display.outcome:>{width}} |{heading:>12}  Std. err.{test_columns}{interval:>25}"
        + f"{'df':>9}" * own_df
    )
    section = None
    for name, term in zip(names, terms, strict=True):
        if section != (own := (term.role, re.findall(r"\[.*\]|^[^\d:]\w*:", term.name))):
            lines.append(rule)
        section = own
        lines.append(
            f"{name:>{width}} |{_row(term.exponentiated() if display.eform else term, own_df)}"
        )
    return [*lines, rule.replace("+", "-")]


def _row(term: Estimate, own_df: bool) -> str:
    if term.status != "estimated":
        return f"{general(term.estimate):>11}  {_STATUS[term.status]}"
    test = " " * 17
    if term.statistic is not None:
        test = f"{_fixed(term.statistic, 2):>9}{_fixed(term.p_value, 3):>8}"
    limits = f"{general(term.conf_low):>13}{general(term.conf_high):>12}"
    df = f"{term.df:>9.1f}" if own_df and term.df is not None else ""
    return f"{general(term.estimate):>11}{general(term.std_error):>11}{test}{limits}{df}"


def _table(name: str, table: Table, display: Display) -> list[str]:
    rows = [labelled(row, display.labels) for row in table.rows[:_MOST_TABLE_ROWS]]
    columns = [labelled(column, display.labels) for column in table.columns]
    if table.rows != table.columns:  # else they are the user's variables
        columns = [_LABELS.get(column, column).removeprefix("No. of ") for column in columns]
    name = labelled(name, display.labels)
    cells = [[_figure(value) for value in row] for row in table.values[:_MOST_TABLE_ROWS]]
    if len(rows) == 1 and len(columns) > 7:  # reads better down the page
        name, rows, columns, cells = "", columns, rows, [[cell] for cell in cells[0]]
    first = max(12, len(name), *map(len, rows))
    widths = [
        max(7, len(title), *(len(row[at]) for row in cells)) + 2 for at, title in enumerate(columns)
    ]

    def line(label: str, texts: list[str]) -> str:
        return f"{label:>{first}} |" + "".join(map(str.rjust, texts, widths))

    lines = [
        line(name, columns),
        "-" * (first + 1) + "+" + "-" * sum(widths),
        *map(line, rows, cells),
    ]
    if len(table.rows) > _MOST_TABLE_ROWS:
        lines.append(
            f"... and {len(table.rows) - _MOST_TABLE_ROWS:,} more rows, in the JSON document."
        )
    return lines

"""One result as text, laid out as SPSS lays it out: titled tables, with three decimals."""

import math
import re
from collections.abc import Mapping, Sequence

from bridge.report.spss_words import COLUMNS, STATISTICS, TABLES, TESTS
from bridge.spec.display import Display
from bridge.spec.result import Estimate, Result, Table

MOST_ROWS = 400
_STATUS = {"omitted": "0 (redundant)", "empty": "(no cases)", "infinite": "(infinite)"}
_INTERCEPTS = ("Intercept", "(Intercept)", "(Constant)")
_LEVEL = re.compile(r"\[([^\s=\]]+) ?= ?(-?[\d.]+(?:e[-+]?\d+)?)\]")


def figure(value: float | None, name: str = "") -> str:
    """Small figures keep three digits, which SPSS would round away. `name` tells a p-value."""
    if value is None or not math.isfinite(value):
        return ""
    if name in ("p", "Sig.") or name.endswith("_p"):
        text = "<.001" if value < 0.0005 else f"{value:.3f}"
    elif value == round(value) and abs(value) < 1e15:
        text = str(int(value))
    elif not 1e-5 <= abs(value) < 1e15:
        text = f"{value:.2e}"
    else:
        text = f"{value:.{max(3, 2 - math.floor(math.log10(abs(value))))}f}"
    return re.sub(r"^(-?)0\.", r"\1.", text)


def with_labels(name: str, labels: Mapping[str, Mapping[float, str]]) -> str:
    """`[arm=1]` becomes `[arm=1 Placebo]`."""

    def label(level: re.Match[str]) -> str:
        try:
            text = labels.get(level[1], {}).get(float(level[2]))
        except ValueError:  # a string's value, such as 1.2.3
            text = None
        if not text or text == level[2]:
            return level[0]
        return f"{level[0][:-1]} {text if len(text) <= 20 else text[:19] + '~'}]"

    return _LEVEL.sub(label, name)


def _grid(title: str, heads: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """The first column holds names. A column with nothing in it is left out."""
    kept = [at for at in range(len(heads)) if not at or any(row[at] for row in rows)]
    widths = {at: max(len(row[at]) for row in (heads, *rows)) for at in kept}

    def line(row: Sequence[str]) -> str:
        cells = (row[at].rjust(widths[at] + 2) for at in kept[1:])
        return f"  {row[0].ljust(widths[0])}{''.join(cells)}".rstrip()

    rule = "  " + "-" * (sum(widths.values()) + 2 * len(kept) - 2)
    return ["", title, *[line(heads)] * any(heads), rule, *map(line, rows)]


def _heading(name: str, level: float) -> str:
    return COLUMNS.get(name, name).replace("{level}", f"{level:g}%")


def _table(name: str, table: Table, display: Display) -> list[str]:
    heads = [with_labels(_heading(head, display.level), display.labels) for head in table.columns]
    rows = [
        [with_labels(row, display.labels), *map(figure, values, table.columns)]
        for row, values in zip(table.rows[:MOST_ROWS], table.values, strict=False)
    ]
    if len(rows) <= 6 and len(heads) > 9:  # reads better down the page
        heads, rows = (
            [row[0] for row in rows],
            [*map(list, zip(["", *heads], *rows, strict=True))][1:],
        )
    title = with_labels(TABLES.get(name, name), display.labels)
    lines = _grid(title, ["", *heads], rows)
    if len(table.rows) > MOST_ROWS:
        lines.append(f"  ... and {len(table.rows) - MOST_ROWS:,} more rows, in the JSON document.")
    return lines


def _terms(title: str, heading: str, terms: Sequence[Estimate], display: Display) -> list[str]:
    if not terms:
        return []
    letter = "t" if any(term.df is not None for term in terms) else "z"
    limits = (_heading(name, display.level) for name in ("conf_low", "conf_high"))
    heads = [display.outcome, heading, "Std. Error", "df", letter, "Sig.", *limits]
    rows = []
    for term in sorted(terms, key=lambda term: term.name not in _INTERCEPTS):
        shown = term.exponentiated() if display.eform else term
        value = _STATUS.get(term.status) or figure(shown.estimate)
        rows.append([
            with_labels(term.name, display.labels),
            value + " (boundary)" * (term.status == "boundary"),
            *map(figure, (shown.std_error, shown.df, shown.statistic)),
            figure(shown.p_value, "p"),
            *map(figure, (shown.conf_low, shown.conf_high)),
        ])  # fmt: skip
    return _grid(title, heads, rows)


def _is_mixed(display: Display) -> bool:
    return display.title.startswith("Mixed Model")


def _statistics(result: Result, display: Display) -> list[str]:
    left = dict(result.statistics)
    tests = []
    for name in [name.removesuffix("_chi2") for name in left if name.endswith("_chi2")]:
        chi2, df, p = (left.pop(f"{name}_{part}", None) for part in ("chi2", "df", "p"))
        tests.append([TESTS.get(name, name), figure(chi2), figure(df), figure(p, "p")])
    names = STATISTICS
    if _is_mixed(display):
        restricted = "Restricted " * ("REML" in display.title)
        names = names | {"deviance": f"-2 {restricted}Log Likelihood"}
    elif "deviance" in left:
        left["loglik"] = result.loglik
    rows = [[names.get(name, name), figure(value, name)] for name, value in left.items()]
    lines = _grid("Summary", ["", ""], rows) if rows else []
    return lines + (_grid("Tests", ["", "Chi-Square", "df", "Sig."], tests) if tests else [])


def render_pivot_tables(result: Result, display: Display) -> list[str]:
    facts = [*display.facts, *[("N", str(result.n))] * (result.n is not None)]
    lines = [display.title, *(f"  {name}: {value}" for name, value in facts)]
    lines += _statistics(result, display)
    for name, table in result.tables.items():
        lines += _table(name, table, display)
    spread = [term for term in result.terms if term.role == "variance" and _is_mixed(display)]
    fixed = [term for term in result.terms if term not in spread]
    heading = display.ratio if display.eform else display.heading
    lines += _terms("Parameter Estimates", heading, fixed, display)
    return lines + _terms("Estimates of Covariance Parameters", "Estimate", spread, display)

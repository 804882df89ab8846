"""What follows a model: margins, contrasts, tests and information criteria."""

import re
from dataclasses import replace

from bridge.spec.margins import Margins
from bridge.spec.result import Result
from bridge.stata.log.estimates import read_items, read_terms
from bridge.stata.log.exhibits import COUNT, Exhibit, Table
from bridge.stata.log.figures import figure
from bridge.stata.log.models import read_count
from bridge.stata.log.names import as_slope, shortens
from bridge.stata.log.outline import Item, outline
from bridge.stata.log.reading import Reading, number


def read_margins(reading: Reading, exhibit: Exhibit) -> None:
    read_terms(reading, exhibit)
    read_count(reading, exhibit.before)


def read_test(reading: Reading, exhibit: Exhibit) -> None:
    text = exhibit.after
    if not reading.search(r"chi2\(#\)\s*=#(?s:.*?)Prob > chi2 =#", text, "df", "chi2", "p"):
        pattern = r"F\(\s*(\d+),#\) =#\s*Prob > F =#"
        reading.search(pattern, text, "F_df1", "F_df2", "F", "F_p")
    reading.require(*reading.result.statistics)


def read_criteria(reading: Reading, exhibit: Exhibit) -> None:
    rows = [row for row in exhibit.tables[0].rows if row.cells]
    if len(rows) != 1 or len(rows[0].cells) != 6:
        return reading.give_up(f"The table on line {exhibit.line} of the log could not be read.")
    n, null, loglik, *others = rows[0].cells
    reading.count(n)
    reading.loglik = figure(loglik)
    reading.aside += ["the null log likelihood"] * (null != ".")
    for name, text in zip(("df", "aic", "bic"), others, strict=True):
        reading.statistic(name, text)
    if reading.n is None or reading.loglik is None:
        reading.bad_row(rows[0])
    return None


def read_hazards_test(reading: Reading, exhibit: Exhibit) -> None:
    rows = [row for row in exhibit.tables[0].rows if row.cells]
    terms = [row for row in rows if row.label.lower() != "global test"]
    for row in rows:
        if row not in terms and len(row.cells) == 3:
            for name, text in zip(("chi2", "df", "p"), row.cells, strict=True):
                reading.statistic(name, text)
    reading.require("chi2", "df", "p")
    ours = reading.result.tables.get("terms")
    items = [Item(row, "", "", row.label) for row in terms if row.cells[:2] != [".", "."]]
    names = reading.namer(ours.rows if ours else ()).names(items)
    for item, term in zip(items, names, strict=True):
        reading.row("terms", term or item.label, item.row, ("rho", "chi2", "df", "p"))
    if ours:
        reading.require_rows("terms")


def read_contrast(reading: Reading, exhibit: Exhibit) -> None:
    """One table holds all of a command's terms. Those of other steps are left in it."""
    if re.search(COUNT, exhibit.before):
        read_count(reading, exhibit.before)
    has_effects = False
    for table in exhibit.tables:
        items = [item for item in outline(table.rows) if _is_own(reading, item)]
        if not table.closed:
            reading.give_up(f"The table on line {exhibit.line} of the log is truncated.")
        elif table.kind == "effects":
            has_effects = has_effects or bool(items)
            read_items(reading, table, items)
        else:
            _tests(reading, table, items)
        taken = {item.row for item in items}
        table.rows = [row for row in table.rows if row not in taken]
    reading.whole &= has_effects


def is_spent(exhibit: Exhibit) -> bool:
    rows = (row for table in exhibit.tables for row in table.rows)
    return not any(row.cells and row.label not in ("Denominator", "Residual") for row in rows)


def _is_own(reading: Reading, item: Item) -> bool:
    assert isinstance(reading.spec, Margins)
    heads = re.split("[#@]", item.factor or item.label)
    heads = [
        head for head in heads if not head.startswith("c.") and head not in ("_at", "_predict")
    ]
    heads = [head for head in heads if not any(shortens(head, x) for x in reading.spec.over)]
    marks = (item.factor or item.label).partition("@")[0].split("#")
    compared = sum(not head.startswith("c.") for head in marks)
    slope = "c." in (item.factor or item.label) or bool(item.equation)
    return slope == bool(reading.spec.derivatives) and any(
        len(term) == len(heads)
        and compared == sum(factor.operator != "levels" for factor in term)
        and all(any(shortens(head, factor.variable) for factor in term) for head in heads)
        for term in reading.spec.terms
    )


def _tests(reading: Reading, table: Table, items: list[Item]) -> None:
    columns: tuple[str, ...] = ("df", "chi2", "p")
    if "P>F" in table.title:
        columns = ("F_df1", *["F_df2"] * ("ddf" in table.title), "F", "F_p")
    ours = reading.result.tables["tests"].rows
    singles = [item for item in items if " vs " in item.label]
    for item, name in zip(singles, reading.namer().names(singles), strict=True):
        _single_test(reading, item, name, columns)
    tested = []
    for item in (item for item in items if item not in singles):
        if (name := _test_name(reading, item, ours)) is None:
            reading.bad_row(item.row, "matched to a test")
        elif "(" in item.row.rest:  # not testable, or omitted
            reading.cell("tests", name, columns[-2], ".")
        else:
            reading.row("tests", name, item.row, columns)
            tested.append(name)
    for row in table.rows:
        if row.label in ("Denominator", "Residual"):
            for name in tested:
                reading.row("tests", name, row, ("F_df2",))
    if not singles:
        reading.require_rows("tests")


def _test_name(reading: Reading, item: Item, ours: tuple[str, ...]) -> str | None:
    compared, _, within = (item.factor or item.label).partition("@")
    cells = [""]
    if item.factor and item.label != "Joint":
        at = replace(item, equation="", factor=within)
        names = tuple(name.partition("@")[2] for name in ours if "@" in name)
        cells = [f"@{name}" for name in reading.namer(names).names([at]) if name]
    whole = as_slope(f"{item.equation}:{compared}" if item.equation else compared)
    for suffix in cells:
        for name in ours:
            effect, _, where = name.partition("@")
            left, right = (sorted(re.split("[:#]", each)) for each in (whole, effect))
            if where == suffix[1:] and len(left) == len(right) and all(map(shortens, left, right)):
                return name
    return None


def _single_test(reading: Reading, item: Item, name: str | None, columns: tuple[str, ...]) -> None:
    """The test of one contrast is the square of its z or t."""
    term = next((term for term in reading.result.terms if term.name == name), None)
    if term is None:
        return reading.bad_row(item.row, "matched to a term")
    if "(" in item.row.rest and term.status != "estimated":
        return None
    if len(item.row.cells) != len(columns) or not all(map(figure, item.row.cells)):
        return reading.bad_row(item.row)
    own = term.name

    def value(result: Result, column: str) -> float:
        term = result.term(own)
        square = number(term.statistic) ** 2
        figures = {"chi2": square, "F": square, "p": term.p_value, "F_p": term.p_value}
        return number((figures | {"F_df2": term.df}).get(column, 1))

    for column, text in zip(columns, item.row.cells, strict=True):
        reading.derive(f"{column} of {own}", text, lambda result, c=column: value(result, c))  # type: ignore[misc]
    return None

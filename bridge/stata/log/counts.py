"""The output of tabulate, and the tables of survival times."""

import re

from bridge.stata.log.exhibits import Exhibit, Row, Table
from bridge.stata.log.figures import is_figure
from bridge.stata.log.levels import match_rows, shows
from bridge.stata.log.reading import Reading

# In the order in which they are stacked in a cell.
_LAYERS = ("counts", "expected", "row percent", "column percent", "cell percent")
_COLUMN_WIDTH = 11
_TESTS = {
    r"Pearson chi2\(#\) =#\s*Pr =#": ("df", "chi2", "p"),
    r"likelihood-ratio chi2\(#\) =#\s*Pr =#": ("lr_df", "lr_chi2", "lr_p"),
    r"^\s*Fisher's exact =#": ("exact_p",),
    r"1-sided Fisher's exact =#": ("one_sided_p",),
}


def read_tabulation(reading: Reading, exhibit: Exhibit) -> None:
    ours = reading.result.tables["counts"]
    if ("Freq." in exhibit.tables[0].title) != ("count" in ours.columns):
        return reading.give_up(f"The table on line {exhibit.line} of the log is not of this shape.")
    if "count" in ours.columns:
        rows = [row for row in exhibit.tables[0].rows if row.cells]
        for row, name in match_rows(reading, rows, ours.rows):
            reading.row("counts", name, row, ours.columns[: 2 if name == "total" else 3])
        return reading.require_rows("counts")
    free = list(ours.columns[:-1])
    layers = [name for name in _LAYERS if name in reading.result.tables]
    for table in exhibit.tables:
        if (columns := _columns(reading, table, free)) is None:
            return reading.give_up(f"The columns on line {exhibit.line} of the log are not ours.")
        stacks = _stacks(table)
        for first, name in match_rows(reading, list(stacks), ours.rows):
            stack = stacks[first]
            if len(layers) - len(stack) not in (0, 1):  # `nofreq` leaves out the counts
                reading.bad_row(first)
                continue
            for layer, row in zip(layers[-len(stack) :], stack, strict=True):
                reading.row(layer, name, row, (*columns, "total"))
    reading.require_rows(layers[-1], ours.columns)
    for pattern, names in _TESTS.items():
        reading.search(pattern, exhibit.after, *names)
    return reading.require(*reading.result.statistics)


def _columns(reading: Reading, table: Table, free: list[str]) -> list[str] | None:
    """A panel's columns, which are taken from the front of `free`."""
    heads = table.heading[-1].rest.rpartition("|")[0]
    texts = [heads[at : at + _COLUMN_WIDTH].strip() for at in range(0, len(heads), _COLUMN_WIDTH)]
    columns, labels = free[: len(texts)], reading.display.labels
    del free[: len(texts)]
    fit = [shows(text, name, labels) for text, name in zip(texts, columns, strict=False)]
    return columns if len(fit) == len(texts) and all(fit) else None


def _stacks(table: Table) -> dict[Row, list[Row]]:
    stacks: dict[Row, list[Row]] = {}
    stack: list[Row] | None = None
    for row in table.rows:
        if not row.cells:
            stack = None
        elif row.label or stack is None:
            stack = stacks[row] = [row]
        else:
            stack.append(row)
    return stacks


def read_rank_test(reading: Reading, exhibit: Exhibit) -> None:
    ours = reading.result.tables["groups"]
    rows = [row for row in exhibit.tables[0].rows if row.cells]
    if rows and rows[-1].label == "Total":
        for column, text in zip(ours.columns[:2], rows.pop().cells, strict=False):
            at = ours.columns.index(column)
            reading.derive(
                f"total {column}",
                text,
                lambda result, at=at: float(result.tables["groups"].values[:, at].sum()),  # type: ignore[misc]
            )
    for row, name in match_rows(reading, rows, ours.rows):
        reading.row("groups", name, row, ours.columns)
    reading.require_rows("groups")
    reading.search(r"chi2\(#\) =#\s*Pr>chi2 =#", exhibit.after, "df", "chi2", "p")
    reading.require("df", "chi2", "p")


def read_survival_times(reading: Reading, exhibit: Exhibit) -> None:
    ours = reading.result.tables["times"]
    rows = [row for row in exhibit.tables[0].rows if row.cells]
    for row, name in match_rows(reading, rows, ours.rows):
        reading.row("times", name, row, ours.columns, cells=row.rest.replace("(*)", " ").split())
    reading.require_rows("times")


def read_curves(reading: Reading, exhibit: Exhibit) -> None:
    """`sts list`: the groups follow each other, each under a line that names it."""
    body = re.split(r"^-{5,}\s*$", exhibit.after, flags=re.MULTILINE)
    groups: list[list[list[str]]] = [[]]
    for line in body[1].splitlines():
        if (cells := line.split()) and len(cells) > 5 and all(map(is_figure, cells)):
            groups[-1].append(cells)
        elif cells and groups[-1]:
            groups.append([])
    tables = reading.result.tables
    if [len(rows) for rows in groups] != [len(table.rows) for table in tables.values()]:
        return reading.give_up(f"The rows on line {exhibit.line} of the log could not be matched.")
    for (title, ours), rows in zip(tables.items(), groups, strict=True):
        for name, cells in zip(ours.rows, rows, strict=True):
            columns = tuple(c for c in ours.columns if c != "censored" or len(cells) > 7)
            reading.row(title, name, Row(exhibit.line, cells[0]), columns, cells=cells)
    return None

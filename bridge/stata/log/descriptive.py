"""The output of summarize, ttest, ci and correlate."""

import math
import re
from collections.abc import Callable

from bridge.spec.descriptive import TTest
from bridge.spec.printed import PrintedTerm
from bridge.spec.result import Result
from bridge.stata.log.exhibits import Exhibit, Row, Table
from bridge.stata.log.figures import figure, general_digits, is_figure
from bridge.stata.log.levels import match_rows
from bridge.stata.log.names import shortens
from bridge.stata.log.reading import VALUE, Reading, cell, number

_DETAIL = {
    "n": "Obs", "mean": "Mean", "sd": r"Std\. [Dd]ev\.", "variance": "Variance",
    "skewness": "Skewness", "kurtosis": "Kurtosis", "min": r"^ 1%\s*\S+", "max": r"^99%\s*\S+",
    **{f"p{percent}": rf"^ ?{percent}%" for percent in (1, 5, 10, 25, 50, 75, 90, 95, 99)},
}  # fmt: skip
_GROUP = ("n", "mean", "std_error", "sd", "conf_low", "conf_high")


def _digits(rows: list[Row]) -> int | None:
    return general_digits(text for row in rows for text in row.cells[1:])


def _rows(table: Table) -> list[Row]:
    return [row for row in table.rows if row.cells]


def read_summary(reading: Reading, exhibit: Exhibit) -> None:
    (table,), ours = exhibit.tables, reading.result.tables["summary"]
    weighted = "Weight" in table.title
    reading.aside += ["the sum of the weights"] * weighted
    columns = ("n", *[""] * weighted, "mean", "sd", "min", "max")
    # A text variable is listed with no observations.
    rows = [
        row
        for row in _rows(table)
        if set(row.cells) != {"0"} or any(shortens(row.label, name) for name in ours.rows)
    ]
    for row, name in match_rows(reading, rows, ours.rows):
        shown = columns[: len(row.cells)] if set(row.cells) == {"0"} else columns
        reading.row("summary", name, row, shown, _digits(rows))
    reading.require_rows("summary")


def read_detail(reading: Reading, *exhibits: Exhibit) -> None:
    """One exhibit a variable, in order. Each is headed by a label, which need not name it."""
    for name, exhibit in zip(reading.result.tables["summary"].rows, exhibits, strict=False):
        texts = {}
        for column, label in _DETAIL.items():
            found = re.search(rf"{label}\s{VALUE}", exhibit.after, re.MULTILINE)
            texts[column] = found[1] if found else "."
        digits = general_digits(text for column, text in texts.items() if column != "n")
        if texts["max"] == ".":  # with under four values, the largest has a row of its own
            del texts["max"]
        for column, text in texts.items():
            reading.cell("summary", name, column, text, digits)
    reading.aside.append("the sum of the weights, and the values next to the extremes")
    reading.require_rows("summary")


def read_t_test(reading: Reading, exhibit: Exhibit) -> None:
    assert isinstance(reading.spec, TTest)
    rows, text = _rows(exhibit.tables[0]), exhibit.after
    ours = reading.result.tables["groups"].rows
    digits = _digits(rows)
    for row, name in match_rows(reading, rows[: len(ours)], ours):
        reading.row("groups", name, row, _GROUP, digits)
    reading.require_rows("groups")
    reading.search(r"Pr\(T < t\) =#.*Pr\(T > t\) =#", text, "lower_p", "upper_p")
    reading.require("lower_p", "upper_p")
    test = [
        found[1] if (found := re.search(label + VALUE, text)) else "."
        for label in (r"\bt =", r"Pr\(\|T\| > \|t\|\) =", r"[Dd]egrees of freedom =")
    ]
    if "." in test:
        reading.unread.append("The log shows no t test.")
    reading.derive("df of diff", test[2], lambda result: number(result.terms[0].df))
    difference = None
    for row in rows[len(ours) :]:
        if row.label.lower() == "combined" and len(row.cells) == len(_GROUP):
            for column, value in zip(_GROUP[:4], row.cells, strict=False):
                reading.derive(f"{column} of both groups", value, _combined(column), digits)
            reading.aside.append("the limits of the combined mean")
        elif row.label == "diff" and len(row.cells) in (4, 6) and all(map(is_figure, row.cells)):
            difference = _difference(reading, row.cells, digits)
        else:
            reading.bad_row(row)
    if difference is None:  # one sample: its mean and standard error are in the table of groups
        reading.whole = False
        reading.derive("t of diff", test[0], lambda result: number(result.terms[0].statistic))
        reading.derive("p of diff", test[1], lambda result: number(result.terms[0].p_value))
        reading.unread += ["The log shows no difference."] * (len(ours) > 1)
    else:
        estimate, error, low, high = (figure(value, digits) for value in difference)
        t, p = figure(test[0]), figure(test[1])
        reading.terms.append(
            PrintedTerm("diff", estimate, error, "estimated", False, t, p, low, high)
        )


def _difference(reading: Reading, cells: list[str], digits: int | None) -> list[str]:
    if len(cells) == 4:
        return cells
    reading.count(cells[0])  # of pairs
    reading.derive(
        "sd of diff",
        cells[3],
        lambda result: number(result.terms[0].std_error) * math.sqrt(result.n or 0),
        digits,
    )
    return [*cells[1:3], *cells[4:]]


def _combined(column: str) -> Callable[[Result], float]:
    def value(result: Result) -> float:
        groups = [
            [cell(result, "groups", row, name) for name in ("n", "mean", "sd")]
            for row in result.tables["groups"].rows
        ]
        n = sum(size for size, _, _ in groups)
        mean = sum(size * own for size, own, _ in groups) / n
        squares = sum((size - 1) * sd**2 + size * (own - mean) ** 2 for size, own, sd in groups)
        sd = math.sqrt(squares / (n - 1))
        return {"n": n, "mean": mean, "sd": sd, "std_error": sd / math.sqrt(n)}[column]

    return value


def read_interval(reading: Reading, exhibit: Exhibit) -> None:
    """One table holds all of a command's variables. Those of later steps are left in it."""
    table = exhibit.tables[0]
    if not (rows := _rows(table)):
        return reading.give_up(f"The table on line {exhibit.line} of the log is truncated.")
    table.rows.remove(row := rows[0])
    cells = row.rest.replace("*", " ").split()
    terms, variable = reading.result.terms, getattr(reading.spec, "variable", None)
    if variable and not shortens(row.label, variable):
        return reading.bad_row(row, f"matched to {variable}")
    if len(cells) != (5 if terms else 4) or not all(map(is_figure, cells)):
        return reading.bad_row(row)
    if reading.result.n is not None:
        reading.count(cells[0])
    digits = general_digits(cells[1:])
    if terms:
        estimate, error, low, high = (figure(text, digits) for text in cells[1:])
        reading.terms.append(
            PrintedTerm(terms[0].name, estimate, error, conf_low=low, conf_high=high)
        )
    else:
        spread = "variance" if "Variance" in table.title else "sd"
        for name, text in zip((spread, "conf_low", "conf_high"), cells[1:], strict=True):
            reading.statistic(name, text, digits)
    return None


def read_correlation(reading: Reading, exhibit: Exhibit) -> None:
    """A lower triangle, in panels if it is wide."""
    ((title, ours),) = reading.result.tables.items()
    reading.count(re.findall(r"\(obs=([\d,]+)\)", exhibit.before)[-1])
    start = 0
    for table in exhibit.tables:
        heads = table.title.split()
        columns = ours.columns[start : start + len(heads)]
        if len(columns) != len(heads) or not all(map(shortens, heads, columns)):
            return reading.give_up(f"The columns on line {exhibit.line} of the log are not ours.")
        for row, name in match_rows(reading, _rows(table), ours.rows[start:]):
            reading.row(title, name, row, columns[: ours.rows.index(name) - start + 1])
        start += len(heads)
    return reading.require_rows(title, ours.columns)

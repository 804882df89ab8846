"""The figures of one step, as they are gathered from its exhibit."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from bridge.spec.display import Display
from bridge.spec.printed import Derived, Figure, Printed, PrintedTerm
from bridge.spec.request import variables
from bridge.spec.result import Result
from bridge.stata.log.exhibits import Row
from bridge.stata.log.figures import NUMBER, figure, is_figure
from bridge.stata.log.names import Namer

SOURCE = "the log"
VALUE = rf"\s*({NUMBER}|\.)(?![\w.,])"


@dataclass
class Reading:
    """`result` is consulted for names, and never for a figure."""

    spec: object
    display: Display
    result: Result
    n: int | None = None
    loglik: Figure | None = None
    terms: list[PrintedTerm] = field(default_factory=list)
    statistics: dict[str, Figure] = field(default_factory=dict)
    cells: dict[tuple[str, str, str], Figure] = field(default_factory=dict)
    derived: list[Derived] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    aside: list[str] = field(default_factory=list)
    unprinted: list[str] = field(default_factory=list)
    whole: bool = True

    def printed(self, doubt: str = "") -> Printed:
        return Printed(
            SOURCE,
            self.n,
            self.loglik,
            tuple(self.terms),
            self.statistics,
            self.cells,
            tuple(dict.fromkeys(self.unread)),
            self.whole,
            derived=tuple(self.derived),
            aside=tuple(dict.fromkeys(self.aside)),
            unprinted=tuple(self.unprinted),
            doubt=doubt,
        )

    def namer(self, names: tuple[str, ...] | None = None) -> Namer:
        terms = [term.name for term in self.result.terms] if names is None else names
        return Namer(terms, self.display.labels, variables(self.spec), self.display.outcome)

    def give_up(self, sentence: str) -> None:
        """Some rows are unknown, so a term that was not found may be among them."""
        self.unread.append(sentence)
        self.whole = False

    def bad_row(self, row: Row, problem: str = "read") -> None:
        self.give_up(f'The row "{row.label}" on line {row.line} of the log could not be {problem}.')

    def count(self, text: str) -> None:
        if (found := figure(text)) and found.value % 1 == 0:
            self.n = int(found.value)

    def statistic(self, name: str, text: str, digits: int | None = None) -> None:
        if found := figure(text, digits):
            self.statistics[name] = found
        elif self.result.statistics.get(name) is not None:
            self.unread.append(f"The log shows no value of {name}.")

    def search(self, pattern: str, text: str, *names: str) -> bool:
        """The statistics in the pattern's groups, where # stands for a number."""
        found = re.search(pattern.replace("#", VALUE), text, re.MULTILINE | re.IGNORECASE)
        for name, value in zip(names, found.groups(), strict=True) if found else ():
            self.statistic(name, value)
        return found is not None

    def require(self, *names: str) -> None:
        """Stata prints these whenever there are any, so their absence is not passed over."""
        for name in names:
            if self.result.statistics.get(name) is not None and name not in self.statistics:
                self.unread.append(f"The log shows no value of {name}.")

    def derive(
        self, what: str, text: str, value: Callable[[Result], float], digits: int | None = None
    ) -> None:
        if found := figure(text, digits):
            self.derived.append(Derived(what, found, value))

    def row(
        self,
        table: str,
        name: str,
        row: Row,
        columns: tuple[str, ...],
        digits: int | None = None,
        cells: list[str] | None = None,
    ) -> None:
        """A row of one of the result's tables. A column named "" is not kept."""
        cells = row.cells if cells is None else cells
        if len(cells) != len(columns) or not all(map(is_figure, cells)):
            return self.bad_row(row)
        for column, text in zip(columns, cells, strict=True):
            if column:
                self.cell(table, name, column, text, digits)
        return None

    def cell(self, table: str, row: str, column: str, text: str, digits: int | None = None) -> None:
        found = figure(text, digits)
        if found and self.cells.setdefault((table, row, column), found) != found:
            self.unread.append(f"The log shows two values for the {column} of {row}.")
        ours = self.result.tables.get(table)
        if not found and ours and row in ours.rows and column in ours.columns:
            value = cell(self.result, table, row, column)
            if value == value:
                self.unread.append(f"The log shows no {column} of {row}.")

    def require_rows(self, table: str, columns: tuple[str, ...] = ()) -> None:
        seen = {key[1:] for key in self.cells if key[0] == table}
        ours = self.result.tables[table]
        absent = [name for name in ours.rows if name not in {row for row, _ in seen}]
        absent += [name for name in columns if name not in {column for _, column in seen}]
        if absent:
            self.unread.append(f"The log's table shows nothing for {', '.join(absent[:8])}.")


def cell(result: Result, table: str, row: str, column: str) -> float:
    ours = result.tables[table]
    return float(ours.values[ours.rows.index(row), ours.columns.index(column)])


def number(value: float | None) -> float:
    return float("nan") if value is None else value

"""A step's figures from each source, one under another so that their digits line up."""

from collections.abc import Iterator, Sequence

import numpy as np

from bridge.compare.comparison import Comparison
from bridge.compare.step import PackageCheck
from bridge.report.blocks import Block, Cell, Grid, Paragraph
from bridge.report.pages import text
from bridge.report.pages.meaning.multilevel import integration
from bridge.report.pages.text import STATUSES, as_printed, figure, labelled
from bridge.report.pages.view import View
from bridge.spec.multilevel import LinearMixed
from bridge.spec.printed import PrintedTerm
from bridge.spec.request import find
from bridge.spec.result import Estimate, Table

Row = tuple[str | Cell, ...]
DIFFERS = "≠"
_KEY = f"{DIFFERS} marks a figure that is outside its tolerance."
_PARTS = {  # a term's figures, and what a comparison calls them
    "estimate": "estimate", "std_error": "standard error", "conf_low": "lower limit",
    "conf_high": "upper limit", "statistic": "test statistic", "df": "degrees of freedom",
    "p_value": "p-value",
}  # fmt: skip
_ROLES = {"auxiliary": "Other parameters", "variance": "Variance parameters"}


def source_name(view: View) -> str:
    assert view.printed is not None
    return "Log" if view.printed.source == "the log" else view.printed.source


def _outside(*found: Comparison | None) -> set[str]:
    gaps = [gap for comparison in found if comparison for gap in comparison.gaps]
    return {gap.what.removeprefix("log ") for gap in gaps if not gap.within}


def _marked(shown: str, differs: bool) -> str | Cell:
    return Cell(f"{DIFFERS}\N{NO-BREAK SPACE}{shown}", verdict="differ") if differs else shown


def _grid(header: Sequence[str], rows: Sequence[Row], caption: str, *notes: str) -> Grid:
    """Columns with nothing in them are left out."""
    whole = [row for row in rows if len(row) > 1]
    kept = [at for at in range(len(header)) if at < 2 or any(row[at] for row in whole)]
    stacked = header[1] == "Source"
    marks = any(isinstance(cell, Cell) for row in whole for cell in row)
    return Grid(
        tuple(header[at] for at in kept),
        tuple(row if len(row) == 1 else tuple(row[at] for at in kept) for row in rows),
        caption,
        (*filter(None, notes), *[_KEY] * marks),
        text_columns=1 + stacked,
        stacked=stacked,
    )


def _computed(term: Estimate | None, eform: bool) -> dict[str, str]:
    if term is None:
        return {"estimate": "absent"}
    term = term.exponentiated() if eform else term
    if term.status != "estimated":
        status, value = STATUSES[term.status], figure(term.estimate)
        return {"estimate": f"{value} ({status})" if value else status}
    shown = {part: figure(getattr(term, part)) for part in _PARTS}
    statistic = "" if term.statistic is None else f"{term.statistic:.2f}"
    tests = {
        "statistic": statistic,
        "df": figure(term.df, 4),
        "p_value": text.p_value(term.p_value),
    }
    return shown | tests


def _printed(term: PrintedTerm) -> dict[str, str]:
    shown = {part: as_printed(getattr(term, part)) for part in _PARTS if part != "df"}
    return shown | {"estimate": shown["estimate"] or STATUSES.get(term.status, "")}


class SideBySide:
    def __init__(self, view: View) -> None:
        self.view, self.display, self.printed = view, view.display, view.printed
        outside = view.step.outside
        self.source = source_name(view) if outside else ""
        # A difference is marked on the row that was compared with Python's.
        self.differing = {"R": _outside(view.step.comparison)}
        if outside:
            self.differing[self.source] = _outside(*outside.comparisons.values())

    def cell(self, source: str, shown: str, what: str) -> str | Cell:
        return _marked(shown, what.removeprefix("log ") in self.differing.get(source, ()))

    def terms(self) -> Iterator[Grid]:
        view, display = self.view, self.display
        sides = {side: {t.name: t for t in result.terms} for side, result in view.sides.items()}
        theirs = self.printed.terms if self.printed else ()
        known = {name: term for terms in sides.values() for name, term in terms.items()}
        known |= {term.name: Estimate(term.name) for term in theirs if term.name not in known}
        parts = [p for p in _PARTS if view.p_values or p not in ("statistic", "p_value")]
        rows: list[Row] = []
        role = next((term.role for term in known.values()), None)
        for name, term in known.items():
            if term.role != role:
                rows.append((_ROLES.get(role := term.role, "Coefficients"),))
            lines = [(s, "", _computed(ours.get(name), display.eform)) for s, ours in sides.items()]
            for other in (other for other in theirs if other.name == name):
                alike = other.eform == (display.eform and term.role == "coefficient")
                scale = "" if alike else " (ratio)" if other.eform else " (log ratio)"
                lines.append((self.source, scale, _printed(other)))
            for at, (source, scale, shown) in enumerate(lines):
                cells = (
                    self.cell(source, shown.get(p, ""), f"{_PARTS[p]} of {name}") for p in parts
                )
                rows.append(("" if at else labelled(name, display.labels), source + scale, *cells))
        if not rows:
            return
        heads = {
            "estimate": display.ratio if display.eform else display.heading,
            "statistic": "t" if any(term.df is not None for term in known.values()) else "z",
            "p_value": "p",
        }
        header = ["Term", "Source", *(heads.get(p) or text.column(p, display) for p in parts)]
        others = display.eform and any(term.role != "coefficient" for term in known.values())
        yield _grid(header, rows, "Estimates", "Only coefficients are exponentiated." * others)

    def statistics(self) -> Iterator[Grid]:
        view, printed = self.view, self.printed
        columns = {
            side: (
                {"n": figure(result.n), "loglik": figure(result.loglik, 9)}
                | {
                    name: (text.p_value if "p" in name.split("_") else figure)(value)
                    for name, value in result.statistics.items()
                }
            )
            for side, result in view.sides.items()
        }
        if printed:
            columns[self.source] = {"n": figure(printed.n), "loglik": as_printed(printed.loglik)}
            columns[self.source] |= {k: as_printed(v) for k, v in printed.statistics.items()}
        kind = "restricted " * any(m.method == "reml" for m in find(LinearMixed, view.step.spec))
        titles = {
            "n": "Observations",
            "loglik": f"Log {kind}{'pseudo' * self.display.robust}likelihood",
        }
        rows: list[Row] = []
        for name in dict.fromkeys(name for column in columns.values() for name in column):
            shown = {side: column.get(name, "") for side, column in columns.items()}
            if view.hides_statistic(name) or not any(shown.values()):
                continue
            what = "log likelihood" if name == "loglik" else name
            first = next(iter(shown.values()))
            cells = [
                (
                    _marked(value, value not in ("", first))
                    if name == "n"
                    else self.cell(side, value, what)
                )
                for side, value in shown.items()
            ]
            rows.append((titles.get(name) or text.statistic(name, self.display), *cells))
        if rows:
            yield _grid(["Statistic", *columns], rows, "Statistics")

    def _table(self, name: str, first: Table) -> Iterator[Grid]:
        view, display = self.view, self.display
        found = {
            s: result.tables[name] for s, result in view.sides.items() if name in result.tables
        }
        columns = list(dict.fromkeys(c for table in found.values() for c in view.columns(table)))
        if not columns or not first.rows:
            return
        square = first.rows == first.columns
        p_columns = () if square else ("p", "F_p", view.spelled("p"))
        sources = {
            side: {
                (row, column): (text.p_value if column in p_columns else figure)(value)
                for row, values in zip(table.rows, table.values.tolist(), strict=True)
                for column, value in zip(table.columns, values, strict=True)
            }
            for side, table in found.items()
        }
        cells = self.printed.cells if self.printed else {}
        if theirs := {key[1:]: as_printed(cell) for key, cell in cells.items() if key[0] == name}:
            sources[self.source] = {(row, column): cell for (row, column), cell in theirs.items()}
        rows: list[Row] = []
        for row in dict.fromkeys(row for table in found.values() for row in table.rows):
            for at, (side, shown) in enumerate(sources.items()):
                figures = (
                    self.cell(side, shown.get((row, c), ""), f"{c} of {row} in {name}")
                    for c in columns
                )
                rows.append(("" if at else labelled(row, display.labels), side, *figures))
        heads = columns if square else [text.column(column, display) for column in columns]
        yield _grid(["", "Source", *heads], rows, text.table_title(name, display))

    def _curves(self) -> Grid:
        view = self.view
        rows: list[Row] = []
        for name in view.curves:
            found = [(s, r.tables[name]) for s, r in view.sides.items() if name in r.tables]
            for at, (side, table) in enumerate(found):
                events = view.column(table, "failures")
                curve = view.column(table, "survivor", "failure", "incidence", "difference")
                last = [
                    figure(values[-1]) if values is not None and len(values) else ""
                    for values in (curve, view.column(table, "std_error"))
                ]
                total = "" if events is None else figure(np.nansum(events))
                title = "" if at else labelled(name, self.display.labels)
                rows.append((title, side, f"{len(table.rows):,}", total, *last))
        return _grid(
            ["Curve", "Source", "Times", "Events", "Last estimate", "SE"],
            rows,
            "Curves, in summary",
            "A row for each time would show single participants, so the curves are not listed.",
        )

    def tables(self) -> Iterator[Block]:
        view = self.view
        if view.curves:
            yield self._curves()
        for name, table in view.tables.items():
            if name in view.listings:
                yield Paragraph(
                    f"The table “{name}” has {text.counted(len(table.rows), 'row')} and "
                    f"{text.counted(len(table.columns), 'column')}. It is not listed, as it may "
                    "show single participants."
                )
            elif name not in view.curves:
                yield from self._table(name, table)

    def package(self, check: PackageCheck) -> Iterator[Grid]:
        fit, eform = check.fit, self.display.eform
        assert fit.result is not None
        differing = _outside(check.comparison)
        ours, theirs = ({t.name: t for t in side.terms} for side in (check.refit, fit.result))
        rows: list[Row] = []
        for name in ours | theirs:
            a, b = _computed(ours.get(name), eform), _computed(theirs.get(name), eform)
            row: list[str | Cell] = [labelled(name, self.display.labels)]
            for part in ("estimate", "std_error"):
                differs = f"{_PARTS[part]} of {name}" in differing
                row += [a.get(part, ""), _marked(b.get(part, ""), differs)]
            rows.append(tuple(row))
        logliks = figure(check.refit.loglik, 9), figure(fit.result.loglik, 9)
        rows.append(
            ("Log likelihood", logliks[0], _marked(logliks[1], "likelihood" in differing), "", "")
        )
        note = f"Both use the package's method: {integration(fit.quadrature, fit.points)}."
        if check.sensitivity is not None:
            note += (
                " Beside the method requested, that moves an estimate by at most"
                f" {check.sensitivity:.2g} SE."
            )
        header = ["Term", "Python", fit.name, "SE, Python", f"SE, {fit.name}"]
        yield _grid(header, rows, f"A second check, against {fit.name}", note)

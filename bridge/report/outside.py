"""Another program's figures as text, beside those of the engines."""

import math

from bridge.compare.step import Outside, Step
from bridge.data.formats import general
from bridge.spec.printed import Figure, PrintedTerm
from bridge.spec.result import Estimate, Result

_MOST_CELLS = 40
_LEFT_OUT = ("omitted", "empty")


def author(outside: Outside) -> str:
    return "Stata" if outside.key == "log" else "File"


def _value(figure: Figure | None, width: int = 10) -> str:
    return general(figure.value if figure else None, width)


def _theirs(term: PrintedTerm | None) -> tuple[str, str]:
    if term is None or term.status != "estimated":
        return term.status if term else "absent", ""
    return _value(term.estimate), _value(term.std_error)


def _ours(term: Estimate | None, eform: bool) -> tuple[str, str]:
    if term is None or term.status != "estimated":
        return term.status if term else "absent", ""
    term = term.exponentiated() if eform else term
    return general(term.estimate, 10), general(term.std_error, 10)


def _cell(result: Result, title: str, row: str, column: str) -> float:
    table = result.tables.get(title)
    if table is None or row not in table.rows or column not in table.columns:
        return math.nan
    return float(table.values[table.rows.index(row), table.columns.index(column)])


def side_by_side(step: Step) -> list[str]:
    assert step.outside is not None
    printed, results = step.outside.printed, list(step.results.values())
    sides = [author(step.outside), "Python", "R"][: len(results) + 1]
    theirs = {term.name: term for term in printed.terms}
    ours = [{term.name: term for term in result.terms} for result in results]
    any_ratio = any(term.eform for term in printed.terms)
    rows = [["", *sides, *(f"SE, {side}" for side in sides if theirs)]]
    for name in dict.fromkeys([*ours[0], *theirs]) if theirs else ():
        eform = theirs[name].eform if name in theirs else any_ratio
        pairs = [_theirs(theirs.get(name)), *(_ours(side.get(name), eform) for side in ours)]
        if any(estimate not in (*_LEFT_OUT, "absent") for estimate, _ in pairs):
            rows.append([name, *(pair[0] for pair in pairs), *(pair[1] for pair in pairs)])
    if not theirs:
        for name, figure in printed.statistics.items():
            values = (general(result.statistics.get(name), 10) for result in results)
            rows.append([name, _value(figure), *values])
        for (title, row, column), figure in list(printed.cells.items())[:_MOST_CELLS]:
            values = (general(_cell(result, title, row, column), 10) for result in results)
            rows.append([f"{row}, {column}", _value(figure), *values])
    if printed.loglik:
        values = (general(result.loglik, 11) for result in results)
        rows.append(["log likelihood", _value(printed.loglik, 11), *values])
    if printed.n is not None:
        rows.append(["N", str(printed.n), *(str(result.n) for result in results)])
    width = max(len(row[0]) for row in rows)
    lines = [
        f"  {name:>{width}}{''.join(f' {cell:>11}' for cell in cells)}".rstrip()
        for name, *cells in rows
    ]
    more = 0 if theirs else len(printed.cells) - _MOST_CELLS
    return lines + [f"  ... and {more:,} more, in the JSON document."] * (more > 0)

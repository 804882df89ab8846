"""The result document, format 1. Users store these, so a key once released keeps its meaning."""

import math
from collections.abc import Sequence
from typing import Any

from bridge.compare.comparison import Comparison
from bridge.compare.step import (
    Event,
    Note,
    Outside,
    PackageCheck,
    Skipped,
    Step,
    failures,
    printed_figures,
)
from bridge.compare.verdict import Verdict
from bridge.spec.analyst import Place
from bridge.spec.errors import BridgeError
from bridge.spec.printed import Figure, Printed, PrintedTerm
from bridge.spec.result import FIGURES, Estimate, Result, Table

FORMAT = 1
Json = dict[str, Any]


def _number(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _table(table: Table) -> Json:
    values = [[_number(cell) for cell in row] for row in table.values]
    return {"rows": list(table.rows), "columns": list(table.columns), "values": values}


def _term(term: Estimate) -> Json:
    figures = {name: _number(getattr(term, name)) for name in FIGURES}
    return {"name": term.name, **figures, "role": term.role, "status": term.status}


def _result(result: Result, eform: bool) -> Json:
    return {
        "n": result.n,
        "loglik": _number(result.loglik),
        "scale": "eform" if eform else "coef",
        "converged": result.converged,
        "terms": [_term(term.exponentiated() if eform else term) for term in result.terms],
        "covariance": result.covariance and _table(result.covariance),
        "statistics": {name: _number(value) for name, value in result.statistics.items()},
        "tables": {name: _table(table) for name, table in result.tables.items()},
    }


def _figure(figure: Figure | None) -> float | None:
    return _number(figure.value) if figure else None


def _printed_term(term: PrintedTerm, roles: dict[str, str]) -> Json:
    figures = {name: _figure(getattr(term, name, None)) for name in FIGURES}
    role = roles.get(term.name, "coefficient")
    return {"name": term.name, **figures, "role": role, "status": term.status}


def _printed_table(printed: Printed, title: str) -> Json:
    cells = {key[1:]: figure for key, figure in printed.cells.items() if key[0] == title}
    rows, columns = (list(dict.fromkeys(key[at] for key in cells)) for at in (0, 1))
    values = [[_figure(cells.get((row, column))) for column in columns] for row in rows]
    return {"rows": rows, "columns": columns, "values": values}


def _printed(printed: Printed, ours: Result) -> Json:
    """In the shape of a result, and on the scale printed."""
    roles: dict[str, str] = {term.name: term.role for term in ours.terms}
    titles = dict.fromkeys(title for title, _, _ in printed.cells)
    return {
        "n": printed.n,
        "loglik": _figure(printed.loglik),
        "scale": "eform" if any(term.eform for term in printed.terms) else "coef",
        "converged": None,
        "terms": [_printed_term(term, roles) for term in printed.terms],
        "covariance": None,
        "statistics": {name: _figure(figure) for name, figure in printed.statistics.items()},
        "tables": {title: _printed_table(printed, title) for title in titles},
    }


def _outside(outside: Outside) -> Json:
    return {
        "source": outside.key,
        "figures": outside.figures,
        "comparisons": {engine: _comparison(each) for engine, each in outside.comparisons.items()},
        "unread": list(outside.printed.unread),
    }


def _comparison(comparison: Comparison) -> Json:
    gap = comparison.largest
    return {
        "tolerance": comparison.tolerance.name,
        "figures": len(comparison.gaps),
        "largest_gap": gap and {"what": gap.what, "size": _number(gap.size), "limit": gap.limit},
        "problems": comparison.problems,
    }


def _package(check: PackageCheck, eform: bool) -> Json:
    assert check.fit.result is not None
    return {
        "name": check.fit.name,
        "quadrature": check.fit.quadrature,
        "points": check.fit.points,
        "results": {"python": _result(check.refit, eform), "r": _result(check.fit.result, eform)},
        "comparison": _comparison(check.comparison),
        "sensitivity": check.sensitivity,
    }


def _place(place: Place | None) -> Json:
    return {"file": place and place.file, "line": place and place.line}


def _step(step: Step) -> Json:
    eform = step.display is not None and step.display.eform
    repair = step.place.repair
    results = {engine: _result(result, eform) for engine, result in step.results.items()}
    if step.outside and step.outside.printed.has_figures:
        results[step.outside.key] = _printed(step.outside.printed, step.results["python"])
    return {
        **_place(step.place),
        "command": step.command,
        "verdict": step.verdict,
        "notes": list(step.notes),
        "explanation": step.explanation,
        "repair": repair
        and {
            "original": repair.original,
            "repaired": repair.repaired,
            "reasons": list(repair.reasons),
        },
        "level": step.display and step.display.level,
        "results": results,
        "r_function": step.fitted_by or None,
        "comparison": step.comparison and _comparison(step.comparison),
        "baseline": step.baseline and _comparison(step.baseline),
        "outside": step.outside and _outside(step.outside),
        "package": step.package and _package(step.package, eform),
    }


def build(
    verdict: Verdict | None, provenance: Json, events: Sequence[Event], error: BridgeError | None
) -> Json:
    return {
        "format": FORMAT,
        "verdict": verdict,
        "provenance": provenance,
        "error": error and {"file": error.file, "line": error.line, "cause": error.cause},
        "steps": [_step(event) for event in events if isinstance(event, Step)],
        "printed_figures": printed_figures(events),
        "failed": [
            {**_place(place), "command": place.command, "code": place.failure}
            for place in failures(events)
        ],
        "notes": [{**_place(e.place), "text": e.text} for e in events if isinstance(e, Note)],
        "skipped": [
            {**_place(e.place), "command": e.place.command}
            for e in events
            if isinstance(e, Skipped)
        ],
    }

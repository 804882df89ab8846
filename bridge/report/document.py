"""The result document, format 1. Users store these, so a key once released keeps its meaning."""

import math
from collections.abc import Sequence
from typing import Any

from bridge.compare.comparison import Comparison
from bridge.compare.step import Event, Note, PackageCheck, Skipped, Step
from bridge.compare.verdict import Verdict
from bridge.spec.analyst import Place
from bridge.spec.errors import BridgeError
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
        "results": {engine: _result(result, eform) for engine, result in step.results.items()},
        "r_function": step.fitted_by or None,
        "comparison": step.comparison and _comparison(step.comparison),
        "baseline": step.baseline and _comparison(step.baseline),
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
        "notes": [{**_place(e.place), "text": e.text} for e in events if isinstance(e, Note)],
        "skipped": [
            {**_place(e.place), "command": e.place.command}
            for e in events
            if isinstance(e, Skipped)
        ],
    }

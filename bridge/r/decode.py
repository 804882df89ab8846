"""Read the JSON that lib/io.R writes."""

import math
from typing import Any

import numpy as np

from bridge.spec.answer import Answer, PackageFit
from bridge.spec.result import FIGURES, Estimate, Result, Table


def _figure(value: object) -> float | None:
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else None


def _table(node: dict[str, Any] | None) -> Table | None:
    if not node:
        return None
    rows, columns = tuple(node["rows"]), tuple(node["columns"])
    values = np.array([_figure(value) for value in node["values"]], dtype=float)
    return Table(rows, columns, values.reshape(len(rows), len(columns)))


def _estimate(row: dict[str, Any]) -> Estimate:
    figures = {name: _figure(row.get(name)) for name in FIGURES}
    return Estimate(row["name"], row["role"], row["status"], **figures)


def _result(node: dict[str, Any]) -> Result:
    tables = {name: _table(table) for name, table in (node.get("tables") or {}).items()}
    n, sample = _figure(node.get("n")), node.get("sample")
    return Result(
        n=None if n is None else round(n),
        loglik=_figure(node.get("loglik")),
        terms=tuple(map(_estimate, node.get("terms") or ())),
        covariance=_table(node.get("covariance")),
        statistics={name: _figure(value) for name, value in (node["statistics"] or {}).items()},
        tables={name: table for name, table in tables.items() if table is not None},
        converged=node.get("converged") is True,
        notes=tuple(node["notes"]),
        sample=None if sample is None else np.sort(np.array(sample, dtype=np.int64)),
        predictions=_table(node.get("predictions")),
    )


def decode(document: dict[str, Any]) -> Answer:
    package = None
    if node := document.get("package"):
        package = PackageFit(
            name=node["name"],
            quadrature=node.get("quadrature") or "mode-curvature",
            points=int(node.get("points") or 1),
            result=_result(node["result"]) if node.get("result") else None,
            failure=node.get("failure"),
        )
    return Answer(_result(document["result"]), document.get("fitted_by") or "R", package)

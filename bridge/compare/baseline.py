"""Compare a run with an earlier result document, to see whether any figure has moved."""

import json
import math
from collections import defaultdict, deque
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bridge.compare.comparison import Comparison, compare
from bridge.compare.tolerances import Tolerance
from bridge.data.text import decode, read_bytes
from bridge.spec.analyst import Place
from bridge.spec.errors import DataError
from bridge.spec.result import FIGURES, Estimate, Result, Table

Json = dict[str, Any]
NEWEST_FORMAT = 1


def _number(value: object) -> float | None:
    return None if value is None else float(value)  # type: ignore[arg-type]


def _table(node: Json) -> Table:
    rows, columns = tuple(node["rows"]), tuple(node["columns"])
    return Table(
        rows, columns, np.array(node["values"], dtype=float).reshape(len(rows), len(columns))
    )


def _term(node: Json, eform: bool) -> Estimate:
    term = Estimate(
        node["name"], node["role"], node["status"], *(_number(node[name]) for name in FIGURES)
    )
    if not eform or term.role != "coefficient" or not term.estimate:
        return term
    low, high = (math.log(limit) if limit else None for limit in (term.conf_low, term.conf_high))
    error = term.std_error and term.std_error / term.estimate
    return replace(
        term, estimate=math.log(term.estimate), std_error=error, conf_low=low, conf_high=high
    )


def _result(node: Json) -> Result:
    return Result(
        node["n"],
        _number(node["loglik"]),
        tuple(_term(term, node["scale"] == "eform") for term in node["terms"]),
        node["covariance"] and _table(node["covariance"]),
        {name: _number(value) for name, value in node["statistics"].items()},
        {name: _table(table) for name, table in node["tables"].items()},
        node["converged"],
    )


@dataclass(frozen=True)
class _Earlier:
    place: Place
    result: Result


class Baseline:
    """Steps are paired by command and part of a plan, in order, so moving a line is no change."""

    def __init__(self, path: Path) -> None:
        self.name = path.name
        self._waiting: dict[tuple[str, str], deque[_Earlier]] = defaultdict(deque)
        try:
            document = json.loads(decode(read_bytes(path), path.name)[0])
            if document["format"] > NEWEST_FORMAT:
                raise DataError(
                    f"{path.name} is in format {document['format']}, from a later trialbridge."
                )
            self._versions = dict(document["provenance"]["versions"])
            self._inputs = {
                entry["name"]: entry["sha256"] for entry in document["provenance"]["inputs"]
            }
            for step in document["steps"]:
                if node := step["results"].get("python") or step["results"].get("r"):
                    place = Place(step["file"], step["line"], step["command"])
                    place = replace(place, part=step.get("part") or "")
                    self._waiting[place.part, place.command].append(_Earlier(place, _result(node)))
        except json.JSONDecodeError as error:
            raise DataError(f"{path.name}, line {error.lineno}: not JSON, or truncated.") from None
        except (AttributeError, KeyError, TypeError, ValueError):
            raise DataError(f"{path.name}: not a result document, as --json writes.") from None
        if not self._waiting:
            raise DataError(f"{path.name}: the baseline holds no results.")

    def compare(self, place: Place, result: Result, tolerance: Tolerance) -> Comparison | None:
        """None if the baseline has no such step left."""
        if not (waiting := self._waiting[place.part, place.command]):
            return None
        earlier = waiting.popleft().result
        # Documents keep no single rows, and a later release may report more than an earlier one.
        now = replace(
            result,
            statistics={
                name: result.statistics[name]
                for name in result.statistics
                if name in earlier.statistics
            },
            tables={name: table for name, table in result.tables.items() if name in earlier.tables},
            sample=None,
            predictions=None,
        )
        return compare(earlier, now, tolerance, ("the baseline", "this run"))

    def vanished(self) -> list[Place]:
        return [earlier.place for steps in self._waiting.values() for earlier in steps]

    def changes(self, provenance: Json) -> list[str]:
        """The inputs and versions that are not what they were."""
        inputs = {entry["name"]: entry["sha256"] for entry in provenance["inputs"]}
        changes = [f"{name} was not read" for name in self._inputs if name not in inputs]
        changes += [
            f"{name} has changed" if name in self._inputs else f"{name} is new"
            for name, digest in inputs.items()
            if self._inputs.get(name) != digest
        ]
        return changes + [
            f"{name} went from {self._versions[name]} to {version}"
            for name, version in provenance["versions"].items()
            if self._versions.get(name, version) != version
        ]

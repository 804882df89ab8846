"""Read plan.toml, and refuse it, by key, unless it is whole and consistent."""

from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import BaseModel, ValidationError

from bridge.plan.format.analyses import Analysis, Effect
from bridge.plan.format.entry import Entry
from bridge.plan.format.exhibits import Forest, ForestRow, Row, Selection, SummaryTable
from bridge.plan.format.plan import NEWEST_FORMAT, Plan
from bridge.plan.format.repeats import Expander
from bridge.plan.format.sample_sizes import Observed, TwoMeans
from bridge.plan.format.source import PlanError, Source
from bridge.spec.errors import suggest

MOST_CHARACTERS = 10_000_000


def load(source: Source) -> Plan:
    if len(source.text) > MOST_CHARACTERS:
        raise PlanError(f"{source.name} has more than {MOST_CHARACTERS:,} characters, the limit.")
    raw = source.parse()
    if not raw:
        raise PlanError(f"{source.name}: the file is empty.")
    if isinstance(version := raw.get("format"), int) and version > NEWEST_FORMAT:
        raise source.error("format", f"format {version} is from a later trialbridge.")
    expanded = Expander(source, raw.pop("lists", {})).expand(raw, "", {})
    for table in tables if isinstance(tables := expanded.get("tables"), list) else ():
        if isinstance(table, dict):
            table.setdefault("kind", "summary")
    try:
        plan = Plan.model_validate(expanded)
    except ValidationError as error:
        raise _first_problem(source, expanded, error) from None
    _References(source, plan).check()
    return plan


def _all_keys(kind: type[BaseModel] = Entry) -> set[str]:
    return set(kind.model_fields).union(*map(_all_keys, kind.__subclasses__())) | {"each", "lists"}


def _first_problem(source: Source, expanded: dict[str, Any], error: ValidationError) -> PlanError:
    """A misspelt key is also a missing one, and the misspelling is the one to report."""
    problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    key, node = "", expanded
    for at, part in enumerate(problem["loc"], 1):
        if isinstance(node, list) and isinstance(part, int):
            node = node[part]
            key = node["#key"] if isinstance(node, dict) else f"{key}[{part + 1}]"
        elif isinstance(node, dict) and part in node:
            key, node = f"{key}.{part}", node[str(part)]
        elif problem["type"] == "missing" and at == len(problem["loc"]):
            key = f"{key}.{part}"  # any other part is pydantic's name for a member of a union
    key, said = key.lstrip("."), problem["msg"].removeprefix("Value error, ")
    match problem["type"]:
        case "extra_forbidden":
            name = str(problem["loc"][-1])
            hint = None if name in _all_keys() else suggest(name, _all_keys() - {"key"})
            return source.error(key, "there is no such key here.", hint)
        case "missing":
            return source.error(key, "this key is needed.")
        case "union_tag_not_found":
            return source.error(f"{key}.kind", "this key is needed.")
        case "union_tag_invalid":
            return source.error(
                f"{key}.kind", f"it must be one of {problem['ctx']['expected_tags']}."
            )
        case "string_pattern_mismatch":
            return source.error(key, f"{problem['input']!r} is not a valid name or value here.")
        case "model_type" | "model_attributes_type":
            return source.error(key, "a table is needed.")
    said = said.replace("Input should", "it should").replace(" after validation", "")
    shown = "" if isinstance(node, dict | list) else f", not {node!r}"
    return source.error(key, f"{said[0].lower()}{said[1:].rstrip('.')}{shown}.")


def _entries(node: object) -> Iterator[Entry]:
    if isinstance(node, Entry):
        yield node
        node = [value for _, value in node]
    if isinstance(node, list):
        for member in node:
            yield from _entries(member)


class _References:
    """Everything that can be checked before any data are read."""

    def __init__(self, source: Source, plan: Plan) -> None:
        self.source, self.plan = source, plan
        self.earlier: dict[str, Analysis] = {}

    def check(self) -> None:
        plan = self.plan
        for entries in (
            plan.populations,
            plan.analyses,
            plan.sample_sizes,
            plan.tables,
            plan.figures,
        ):
            self._unique(entries)
        for score in plan.scores:
            self._known(f"{score.key}.data", "data set", score.data, list(plan.data))
        populations = [population.id for population in plan.populations]
        for entry in _entries([plan.tables, plan.figures]):
            if isinstance(entry, Selection | Forest | ForestRow) and entry.population:
                self._known(f"{entry.key}.population", "population", entry.population, populations)
        for analysis in plan.analyses:
            self._unique(analysis.effects)
            for name in analysis.populations:
                self._known(f"{analysis.key}.populations", "population", name, populations)
            if len(set(analysis.populations)) < len(analysis.populations):
                raise self.source.error(f"{analysis.key}.populations", "one is listed twice.")
            for effect in _entries([analysis.effects, analysis.fallback]):
                if isinstance(effect, Effect):
                    self._conclusions(effect, analysis)
            self.earlier[analysis.id] = analysis
        self._exhibits()

    def _exhibits(self) -> None:
        for size in self.plan.sample_sizes:
            for name in ("sd", "correlation") if isinstance(size, TwoMeans) else ():
                if isinstance(observed := getattr(size, name), Observed):
                    self._effect(f"{size.key}.{name}", observed.effect, observed.population)
        for exhibit in (*self.plan.tables, *self.plan.figures):
            if not isinstance(exhibit, SummaryTable | Forest):
                continue
            for row in exhibit.rows:
                population = row.population or exhibit.population
                named = row.effects if isinstance(row, Row) else [row.effect]
                for reference in filter(None, named):
                    key = "effects" if isinstance(row, Row) else "effect"
                    self._effect(f"{row.key}.{key}", reference, population)
                if isinstance(exhibit, SummaryTable) and len(named) > max(
                    1, len(exhibit.effect_columns)
                ):
                    raise self.source.error(
                        f"{row.key}.effects", "each effect needs a heading in effect_columns."
                    )

    def _conclusions(self, effect: Effect, analysis: Analysis) -> None:
        if not self.plan.p_values and (effect.alpha or effect.p_value or effect.gate):
            raise self.source.error(effect.key, "a plan with p_values = false makes no tests.")
        for population in [*analysis.populations] or [None] if effect.gate else ():
            opener, name = self._effect(f"{effect.key}.gate", effect.gate or "", population)
            if not any(own.id == name and own.alpha for own in opener.effects):
                raise self.source.error(f"{effect.key}.gate", f"{effect.gate} needs an alpha.")

    def _effect(self, key: str, reference: str, population: str | None) -> tuple[Analysis, str]:
        name, _, effect = reference.partition(".")
        self._known(key, "earlier analysis", name, list(self.earlier))
        analysis = self.earlier[name]
        if not effect and len(analysis.effect_ids) != 1:
            listed = ", ".join(f"{name}.{own}" for own in analysis.effect_ids) or "none"
            raise self.source.error(key, f"name one effect of {name}. It has: {listed}.")
        effect = effect or analysis.effect_ids[0]
        self._known(key, f"effect of {name}", effect, analysis.effect_ids)
        if population is None and len(analysis.populations) > 1:
            raise self.source.error(key, f"{name} has several populations, so one must be named.")
        if population and population not in analysis.populations:
            raise self.source.error(key, f"{name} is not run on the population {population}.")
        return analysis, effect

    def _known(self, key: str, kind: str, name: str, known: list[str]) -> None:
        if name not in known:
            raise self.source.error(key, f"there is no {kind} called {name}.", suggest(name, known))

    def _unique(self, entries: Sequence[Any]) -> None:
        seen = set()
        for entry in entries:
            if entry.id in seen:
                raise self.source.error(f"{entry.key}.id", f"the id {entry.id} is used twice.")
            seen.add(entry.id)

"""Turn Specs into R calls.

A Spec becomes a call of the R function of the same name (`LinearMixed` -> `tb_linear_mixed`)
with one argument a field. Variables appear under aliases and all other text as `text[[i]]`,
so that nothing a user wrote is ever parsed as R.
"""

import dataclasses
import json
import math
import re
from collections import Counter
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import numpy as np
import pandas as pd

from bridge.spec.parts import Categorical, Continuous, Predictor, Term, Var
from bridge.spec.postestimation import FitRef
from bridge.spec.request import Request, find

LIBRARY = files("bridge.r") / "lib"
ALIAS_STEMS = {
    "variable": "x",
    "slopes": "x",
    "predictor": "x",
    "variables": "x",
    "entered": "x",
    "patterns": "x",
    "strata": "stratum",
}


class ScriptWriter:
    """Writes each step's data into a folder, and returns the R code that reads it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._aliases: dict[int, dict[str, str]] = {}

    def names(self, step: int) -> dict[str, str]:
        return {alias: str(variable) for variable, alias in self._aliases[step].items()}

    def write_step(self, request: Request) -> str:
        # A post-estimation step must call the model's variables what the model called them.
        aliases: dict[str, str] = {}
        for step in request.models()[:1]:
            aliases = dict(self._aliases.get(step, {}))
        self._aliases[request.step] = aliases
        renderer = _Renderer(aliases)
        arguments = [f"{name} = {value}" for name, value in renderer.fields(request.spec)]

        name = f"step{request.step}"
        frame = request.frame.rename(columns=lambda column: renderer.alias(column, "x"))
        _write_columns(frame, self.folder / f"{name}.csv")
        legend = {
            "title": f"Line {request.line}: {request.command}",
            "names": self.names(request.step),
            "text": renderer.text,
        }
        (self.folder / f"{name}.json").write_text(json.dumps(legend, indent=1), encoding="utf-8")

        lines = [f"# Line {request.line}", f'data <- read_step("{name}")']
        if renderer.text:
            lines.append('text <- attr(data, "text")')
        call = ",\n  ".join(["data", *arguments])
        lines.append(f"{name} <- {function_name(request.spec)}(\n  {call}\n)")
        return "\n".join(lines) + "\n"


def _write_columns(frame: pd.DataFrame, path: Path) -> None:
    """Each distinct value is formatted once, as the shortest text that reads back the same."""
    columns = [frame.index.astype(str).tolist()]
    for values in frame.to_numpy(dtype=float).T:
        codes, distinct = pd.factorize(values)
        columns.append(np.array([*map(repr, distinct.tolist()), "NA"], object)[codes].tolist())
    lines = [("row", *frame.columns), *zip(*columns, strict=True)]
    path.write_text("".join(f"{','.join(line)}\n" for line in lines), encoding="utf-8")


def function_name(spec: object) -> str:
    return "tb" + re.sub(r"[A-Z]", lambda upper: "_" + upper[0].lower(), type(spec).__name__)


class _Renderer:
    def __init__(self, aliases: dict[str, str]) -> None:
        self.aliases = aliases
        self.text: list[str] = []

    def alias(self, variable: str, role: str) -> str:
        if variable not in self.aliases:
            stem = ALIAS_STEMS.get(role, role)
            used = Counter(alias.rstrip("0123456789") for alias in self.aliases.values())
            self.aliases[variable] = f"{stem}{used[stem] + 1}"
        return self.aliases[variable]

    def fields(self, spec: Any, role: str = "x") -> list[tuple[str, str]]:
        rendered = []
        for field in dataclasses.fields(spec):
            value = getattr(spec, field.name)
            words = value if isinstance(value, tuple) else (value,)
            if words and all(type(word) is str and word in _keywords(field.type) for word in words):
                quoted = ", ".join(f'"{word}"' for word in words)
                rendered.append((field.name, f"c({quoted})" if words is value else quoted))
            else:
                own_role = role if field.name == "variable" and role == "weights" else field.name
                rendered.append((field.name, self.value(value, own_role)))
        return rendered

    def value(self, value: object, role: str) -> str:
        match value:
            case None:
                return "NULL"
            case bool():
                return str(value).upper()
            case int() | float():
                return _number(value)
            case Var():
                return f'"{self.alias(value, role)}"'
            case str():
                self.text.append(value)
                return f"text[[{len(self.text)}]]"
            case FitRef():
                return f"step{value.step}"
            case Predictor():
                return self.formula(value)
            case (Term(), *_):
                return self.formula(Predictor(tuple(find(Term, value)), constant=False))
            case ():
                return "NULL"
            case tuple():
                bundle = (
                    "c" if all(isinstance(item, str | int | float) for item in value) else "list"
                )
                return f"{bundle}({', '.join(self.value(item, role) for item in value)})"
        return f"list({', '.join(f'{key} = {item}' for key, item in self.fields(value, role))})"

    def formula(self, predictor: Predictor) -> str:
        pieces = ["1" if predictor.constant else "0"]
        pieces += [":".join(map(self.part, term.parts)) for term in predictor.terms]
        if predictor.offset:
            pieces.append(f"offset({self.alias(predictor.offset, 'offset')})")
        if predictor.exposure:
            pieces.append(f"offset(log({self.alias(predictor.exposure, 'exposure')}))")
        return "~ " + " + ".join(pieces)

    def part(self, part: Continuous | Categorical) -> str:
        alias = self.alias(part.variable, "x")
        if isinstance(part, Continuous):
            return alias
        if part.only is not None:
            return f"i({alias}, only = {part.only})"
        return f"i({alias}, base = {dict(self.fields(part))['base']})"


def _number(value: float) -> str:
    if math.isinf(value):
        return "Inf" if value > 0 else "-Inf"
    return repr(float(value)).removesuffix(".0")


def _keywords(annotation: object) -> set[object]:
    """The strings that a field's type lists: the only ones safe to write into code."""
    if get_origin(annotation) is Literal:
        return set(get_args(annotation))
    return {word for member in get_args(annotation) for word in _keywords(member)}


@cache
def _sources() -> dict[str, str]:
    return {
        entry.name: entry.read_text(encoding="utf-8")
        for entry in sorted(LIBRARY.iterdir(), key=lambda entry: entry.name)
        if entry.name.endswith(".R")
    }


def library_code(functions: Iterable[str]) -> str:
    """The R sources that define these functions, after those named in their `# needs:` lines."""
    sources = _sources()
    ordered: dict[str, str] = {}
    seen: set[str] = set()

    def include(name: str) -> None:
        if name not in seen:
            seen.add(name)
            for needs in re.findall(r"^# needs: (.+)$", sources[name], re.MULTILINE):
                for needed in needs.split():
                    include(needed)
            ordered[name] = sources[name]

    for function in ("read_step", *functions):
        for name, code in sources.items():
            if re.search(rf"^{function} <- function", code, re.MULTILINE):
                include(name)
    return "\n".join(f"# ---- {name} ----\n{code}" for name, code in ordered.items())

"""Stata's standard syntax: `command text [if] [in] [weight] [using] [, options]`."""

import re
from dataclasses import dataclass, field

from bridge.stata.errors import StataError
from bridge.stata.language.options import Options, choose, read_options
from bridge.stata.language.scanning import masked, partition
from bridge.stata.language.source import Line

_CLAUSE = re.compile(r"(?<![\w.#/\\-])(if|in|using)(?![\w.#/\\])|\[(\0+)\]")
_WEIGHT = re.compile(r"\s*([afpi]?w[a-z]*|freq[a-z]*)\s*=(?!=)(.+)")


@dataclass
class Clauses:
    text: str = ""
    condition: str | None = None
    span: str | None = None  # the `in` range
    using: str | None = None
    weight: tuple[str, str] | None = None  # the kind, as "fweight", and the expression
    options: list[tuple[str, str | None]] = field(default_factory=list)

    def given(self) -> dict[str, object]:
        named = {"if": self.condition, "in": self.span, "using": self.using}
        if self.weight:
            named[self.weight[0]] = self.weight[1]
        return {name: value for name, value in named.items() if value is not None}


@dataclass
class Call:
    """A command as its handler sees it."""

    name: str
    clauses: Clauses
    options: Options
    equations: list[tuple[str, Options]] = field(default_factory=list)  # those after ||
    by: tuple[str, ...] = ()
    rows: list[Line] = field(default_factory=list)  # of an `input`
    notes: list[str] = field(default_factory=list)
    typed: str = ""  # the whole command, without its prefixes

    @property
    def text(self) -> str:
        return self.clauses.text


def read_clauses(text: str) -> Clauses:
    body, options = partition(text, ",")
    clauses = Clauses(options=read_options(options or ""))
    pieces: dict[str, str] = {}
    current, start = "text", 0
    for found in _CLAUSE.finditer(masked(body)):
        weight = None if found[1] else _WEIGHT.fullmatch(body[slice(*found.span(2))])
        if not found[1] and not weight:
            continue  # a subscript
        pieces[current] = pieces.get(current, "") + body[start : found.start()]
        start = found.end()
        if (weight and clauses.weight) or found[1] in pieces:
            raise StataError(f"{found[1] or 'a weight'} is given twice.")
        if weight:
            kinds = "FWeights AWeights PWeights IWeights Weights FREQuency"
            kind = choose(weight[1], kinds, "a weight").replace("frequency", "fweight")
            clauses.weight = (kind.removesuffix("s"), weight[2].strip())
        else:
            current = found[1]
    pieces[current] = pieces.get(current, "") + body[start:]
    for keyword, piece in pieces.items():
        if keyword != "text" and not piece.strip():
            raise StataError(f"nothing follows {keyword}.")
    clauses.text = pieces["text"].strip()
    clauses.condition, clauses.span, clauses.using = (
        pieces[keyword].strip() if keyword in pieces else None for keyword in ("if", "in", "using")
    )
    return clauses

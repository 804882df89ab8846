"""Factor-variable notation: `i.`, `ib#.`, `c.`, `#` and `##`."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal

from bridge.data.dataset import Dataset
from bridge.spec.errors import ScriptError
from bridge.spec.parts import Categorical, Continuous, Term, Var
from bridge.stata import limits
from bridge.stata.errors import StataError
from bridge.stata.language import varlist
from bridge.stata.language.scanning import chunks, masked, numlist, split

Base = int | Literal["first", "last", "frequent"] | None
_RULES: dict[str, Base] = {
    "first": "first", "last": "last", "freq": "frequent", "frequent": "frequent", "none": None,
    "n": None,
}  # fmt: skip


@dataclass(frozen=True)
class _Atom:
    variable: str
    operator: str  # as typed, without its dot


def base_setting(text: str) -> Base:
    if text.isascii() and text.isdigit():
        return int(text)
    if text in _RULES:
        return _RULES[text]
    raise ScriptError(
        f"the base ({text}) is not supported.", hint="Give a value, first, last, frequent or none."
    )


def parse_terms(data: Dataset, text: str, *, bare_is_factor: bool = False) -> tuple[Term, ...]:
    """The terms of a varlist, in Stata's order, each once."""
    products = _products(data, text, "", 0)
    bases = _bases(data, [atom for product in products for atom in product])
    terms: dict[frozenset[object], Term] = {}
    for product in products:
        parts = [_part(atom, bases, bare_is_factor) for atom in product]
        factors = dict.fromkeys(part for part in parts if isinstance(part, Categorical))
        ordered: tuple[Categorical | Continuous, ...] = (
            *factors,
            *(part for part in parts if isinstance(part, Continuous)),
        )
        terms.setdefault(frozenset(Counter(ordered).items()), Term(ordered))
    return tuple(terms.values())


def _products(data: Dataset, text: str, operator: str, depth: int) -> list[list[_Atom]]:
    if depth > limits.NESTING:
        raise StataError("the parentheses are nested too deep.")
    products: list[list[_Atom]] = []
    for chunk in chunks(re.sub(r"\s*-\s*", "-", text)):
        operands = split(chunk, "##?")
        if "" in operands:
            raise StataError(f"in {chunk}, # needs a variable on each side, with no space between.")
        default = operator or ("i" if len(operands) > 1 else "")
        so_far = _operand(data, operands[0], default, depth)
        for cross, operand in zip(re.findall("##?", masked(chunk)), operands[1:], strict=True):
            right = _operand(data, operand, default, depth)
            if len(so_far) * len(right) > limits.MODEL_COLUMNS:
                raise ScriptError(f"{chunk} has more than {limits.MODEL_COLUMNS:,} terms.")
            crossed = [left + other for left in so_far for other in right]
            so_far = so_far + right + crossed if cross == "##" else crossed
        products += so_far
    return products


def _operand(data: Dataset, text: str, default: str, depth: int) -> list[list[_Atom]]:
    *operators, target = split(text, r"\.")
    if len(operators) > 1 or "" in (*operators, target):
        raise StataError(f"cannot read {text} as a variable with one factor operator.")
    operator = operators[0] if operators else default
    if target.startswith("(") and target.endswith(")"):
        return _products(data, target[1:-1], operator, depth + 1)
    names = varlist.expand(data, target)
    operators = [operator]
    if listed := re.fullmatch(r"i\(([\d\s/]+)\)", operator):
        operators = [f"{level:.0f}" for level in numlist(listed[1], limits.MODEL_COLUMNS)]
    return [
        [_Atom(varlist.require_numeric(data, name), each)] for name in names for each in operators
    ]


def _bases(data: Dataset, atoms: list[_Atom]) -> dict[str, Base]:
    """A base given for a variable anywhere holds for it everywhere."""
    bases: dict[str, Base] = {}
    for atom in atoms:
        if found := re.fullmatch(r"i?b(?:(\d+|n)|\((.+)\))", atom.operator):
            base = base_setting(found[1] or found[2].strip())
            if bases.setdefault(atom.variable, base) != base:
                raise StataError(f"{atom.variable} is given two different bases.")
    for atom in atoms:
        if (setting := data.traits.get(f"base {atom.variable}")) is not None:
            bases.setdefault(atom.variable, base_setting(setting))
    return bases


def _part(atom: _Atom, bases: dict[str, Base], bare_is_factor: bool) -> Continuous | Categorical:
    name, operator = Var(atom.variable), atom.operator
    if operator == "c" or (operator == "" and not bare_is_factor):
        return Continuous(name)
    factor = Categorical(name, bases.get(name, "first"))
    if re.fullmatch(r"i?|i?b(\d+|n|\(.+\))", operator):
        return factor
    if found := re.fullmatch(r"i?(\d+)|i\((\d+)\)", operator):
        return replace(factor, only=int(found[1] or found[2]))
    raise ScriptError(
        f"the operator {operator}. in {operator}.{name} is not allowed, or not supported.",
        hint="The operators are i., c., ib#., ib(first|last|frequent)., ibn. and one level, as 2.",
    )

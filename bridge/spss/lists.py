"""Lists of variables and of effects. Names come back as the data spell them."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from bridge.spec.errors import ScriptError, suggest
from bridge.spec.parts import Var
from bridge.spss.syntax import RESERVED, Tokens

MOST_VARIABLES = 32_767
Names = Collection[str]  # in the data's order: `session.names`


def lookup(typed: str, names: Names) -> Var | None:
    if typed in names:
        return Var(typed)
    found = [name for name in names if name.lower() == typed.lower()]
    if len(found) > 1:
        raise ScriptError(f"{typed} could be {' or '.join(found)}.")
    return Var(found[0]) if found else None


def resolve(typed: str, names: Names) -> Var:
    name = lookup(typed, names)
    if name is None:
        hint = suggest(typed, names) if names else "No data are loaded: use GET FILE or --data."
        raise ScriptError(f"variable {typed} not found.", hint=hint)
    return name


def at_name(tokens: Tokens) -> bool:
    return tokens.peek().kind == "word" and not tokens.peek().is_(*RESERVED)


def variable(tokens: Tokens, names: Names) -> Var:
    return resolve(tokens.word(), names) if at_name(tokens) else tokens.fail("a variable")


def variables(tokens: Tokens, names: Names) -> list[Var]:
    """One or more: `a, b TO d` or `ALL`. It stops at BY, WITH or a mark, and keeps repeats."""
    ordinary = [Var(name) for name in names if not name.startswith("#")]
    found: list[Var] = []
    while not found or at_name(tokens):
        if ordinary and tokens.accept("ALL"):
            found += ordinary
            continue
        found.append(first := variable(tokens, names))
        if tokens.accept("TO"):
            last = variable(tokens, names)
            order = [Var(name) for name in names if (name[0] == "#") == (first[0] == "#")]
            if last not in order[order.index(first) :]:
                raise ScriptError(f"{first} TO {last}: {last} does not come after {first}.")
            found += order[order.index(first) + 1 : order.index(last) + 1]
        tokens.accept(",")
    return found


def sort_keys(tokens: Tokens, names: Names) -> dict[str, bool]:
    """`a b (D) c`, and whether each descends. A direction applies to all the names before it."""
    keys: dict[str, bool] = {}
    while not keys or at_name(tokens):
        listed, inside = variables(tokens, names), tokens.group()
        direction = "A" if inside is None else inside.choice("A D UP DOWN ASCENDING DESCENDING")
        for name in listed:
            keys.setdefault(name, direction.startswith("D"))
        tokens.accept(",")
    return keys


def new_names(tokens: Tokens) -> list[str]:
    """Names that need not exist. `q01 TO q12` counts."""
    found: list[str] = []
    while not found or at_name(tokens):
        first = tokens.word() if at_name(tokens) else tokens.fail("a name")
        found += numbered(first, tokens.word()) if tokens.accept("TO") else [first]
        tokens.accept(",")
    return found


def old_or_new(tokens: Tokens, names: Names) -> list[str]:
    """Targets. TO runs through the data if both its ends exist, and otherwise counts."""
    found: list[str] = []
    while not found or at_name(tokens):
        span = [tokens.next() for _ in range(3 if tokens.peek(1).is_("TO") else 1)]
        exist = span[0].is_("ALL") or all(lookup(end.text, names) for end in span[::2])
        item = Tokens(span, tokens.name)
        found += variables(item, names) if exist else new_names(item)
        tokens.accept(",")
    return found


def numbered(first: str, last: str) -> list[str]:
    start, end = (re.fullmatch(r"(.*[^0-9])([0-9]{1,9})", name) for name in (first, last))
    if not start or not end or start[1].lower() != end[1].lower() or int(start[2]) > int(end[2]):
        raise ScriptError(f"{first} TO {last}: new names need one stem and rising numbers.")
    numbers = range(int(start[2]), int(end[2]) + 1)
    if len(numbers) > MOST_VARIABLES:
        raise ScriptError(f"{first} TO {last} is more than {MOST_VARIABLES:,} variables.")
    return [f"{start[1]}{number:0{len(start[2])}d}" for number in numbers]


@dataclass(frozen=True)
class ModelList:
    """`y BY f g WITH x`. `options` holds the parentheses after a part, under "", BY or WITH."""

    outcomes: tuple[Var, ...]
    factors: tuple[Var, ...]
    covariates: tuple[Var, ...]
    options: dict[str, Tokens]


def model_list(tokens: Tokens, names: Names) -> ModelList:
    parts: dict[str, tuple[Var, ...]] = {}
    options = {}
    key: str | None = ""
    while key is not None:
        if key in parts:
            raise ScriptError(f"{key} is given twice.")
        parts[key] = tuple(dict.fromkeys(variables(tokens, names)))
        if (inside := tokens.group()) is not None:
            options[key] = inside
        key = tokens.keyword("BY WITH")
    listed = [name for part in parts.values() for name in part]
    for name in listed:
        if listed.count(name) > 1:
            raise ScriptError(f"{name} is listed in two roles.")
    return ModelList(parts[""], parts.get("BY", ()), parts.get("WITH", ()), options)


@dataclass(frozen=True)
class Effect:
    """`a*b` or `a BY b`; and `a(b)`, in which a is nested `within` b. INTERCEPT has no parts."""

    crossed: tuple[Var, ...]
    within: tuple[Var, ...] = ()

    @property
    def variables(self) -> tuple[Var, ...]:
        return self.crossed + self.within


def effects(tokens: Tokens, names: Names, *, model: ModelList | None = None) -> list[Effect]:
    """None or more. It stops at a mark such as `|`, or at a word that `=` follows.

    With a `model`, INTERCEPT is a keyword, unless it names one of that model's predictors.
    """
    found = []
    predictors = (*model.factors, *model.covariates) if model else ()
    while at_name(tokens) and not tokens.peek(1).is_("="):
        if model and not lookup(tokens.peek().text, predictors) and tokens.keyword("INTERCEPT"):
            found.append(Effect(()))
        elif tokens.peek(1).is_("TO"):
            span = Tokens([tokens.next() for _ in range(3)], tokens.name)
            found += [Effect((name,)) for name in variables(span, names)]
        else:
            crossed, within = _product(tokens, names), []
            inside = tokens.group()
            while inside is not None:
                within += _product(inside, names)
                inside = inside.group()
            found.append(Effect(tuple(crossed), tuple(within)))
        tokens.accept(",")
    return found


def _product(tokens: Tokens, names: Names) -> list[Var]:
    parts = [variable(tokens, names)]
    while tokens.accept("*", "BY"):
        parts.append(variable(tokens, names))
    return parts

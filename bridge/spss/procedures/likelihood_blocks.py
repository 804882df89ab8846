"""/METHOD, /CATEGORICAL and /CONTRAST, as COXREG and LOGISTIC REGRESSION read them."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast, get_args

from bridge.data.dataset import Mask
from bridge.spec.blocks import Coding, Effects, Scheme
from bridge.spec.errors import FitError, ScriptError
from bridge.spec.parts import Var
from bridge.spec.validation import MOST_COLUMNS
from bridge.spss.lists import Effect, effects, variable, variables
from bridge.spss.procedures.likelihood_common import (
    Column,
    described,
    products,
    refuse_squared_factors,
    require_cases,
)
from bridge.spss.session import Factor, Session
from bridge.spss.syntax import Call, Tokens

SUBCOMMANDS = "METHOD ENTER FSTEP BSTEP CATEGORICAL CONTRAST CRITERIA PRINT MISSING"
FIRST_IS_REFERENCE_FROM = 31  # the earliest version whose manual is known to say so
_WITH_REFERENCE = ("indicator", "deviation", "simple")
Product = tuple[Var, ...]


def _methods(call: Call, session: Session, listed: list[Effect]) -> list[list[Product]]:
    """All the effects that are in the model after each block."""
    entered: list[Effect] = []
    blocks = []
    for body in call.all("METHOD ENTER FSTEP BSTEP"):
        method = body.choice("ENTER FSTEP BSTEP") if body.name == "/METHOD" else body.name[1:]
        if method != "ENTER":
            raise ScriptError(
                f"stepwise selection ({method}) is not supported.",
                hint="State the model with /METHOD=ENTER.",
            )
        body.accept("=")
        entered += effects(body, session.names) or listed
        blocks.append(products(entered))
    blocks = blocks or [products(listed)]
    if not blocks[0]:
        raise ScriptError(f"{call.name} needs covariates, after WITH or /METHOD=ENTER.")
    return blocks


def _contrasts(call: Call, session: Session) -> dict[Var, tuple[Scheme, int | None]]:
    """Each variable's scheme, and its reference's position if one is given."""
    found: dict[Var, tuple[Scheme, int | None]] = {}
    for body in call.all("CONTRAST"):
        name = variable(body.parentheses(), session.names)
        body.accept("=")
        scheme = cast(Scheme, body.choice(" ".join(get_args(Scheme)).upper()).lower())
        inside = body.group()
        if inside is not None and scheme not in _WITH_REFERENCE:
            raise ScriptError(f"/CONTRAST {scheme.upper()}(...) is not supported.")
        if name in found:
            raise ScriptError(f"/CONTRAST is given twice for {name}.")
        found[name] = scheme, None if inside is None else inside.integer()
    return found


@dataclass(frozen=True)
class Blocks:
    blocks: list[list[Product]]
    used: tuple[Var, ...]  # every block has the same cases
    factors: dict[Var, Factor]
    codings: tuple[Coding, ...]

    @classmethod
    def read(
        cls, call: Call, session: Session, head: Tokens, outcome: Var, rows: Mask, old: Scheme
    ) -> "Blocks":
        """`head` is what follows the outcome, and `old` is the default scheme of older versions."""
        listed = effects(head, session.names) if head.accept("WITH") else []
        blocks = _methods(call, session, listed)
        used = tuple(dict.fromkeys(itertools.chain(*blocks[-1], *products(listed))))
        if outcome in used:
            raise ScriptError(f"{outcome} is both the outcome and a covariate.")
        contrasts = _contrasts(call, session)
        declared = {v for body in call.all("CATEGORICAL") for v in variables(body, session.names)}
        rows = require_cases(rows & session.complete(used))
        factors = {
            name: session.factor(name, rows)
            for name in used
            if name in declared or name in contrasts or session.is_string(name)
        }
        refuse_squared_factors(blocks[-1], factors)
        width = sum(
            math.prod(len(factors[v].values) - 1 for v in effect if v in factors)
            for effect in blocks[-1]
        )
        if width > MOST_COLUMNS:
            raise FitError(f"the model has {width:,} columns; the limit is {MOST_COLUMNS:,}.")
        codings = tuple(
            _coding(call, session.version, name, factor, contrasts.get(name), old)
            for name, factor in factors.items()
            if any(name in effect for effect in blocks[-1])
        )
        return cls(blocks, used, factors, codings)

    @property
    def columns(self) -> dict[str, Column]:
        return {name: factor.codes for name, factor in self.factors.items()}

    def __iter__(self) -> Iterator[Effects]:
        for before, block in itertools.pairwise([[], *self.blocks]):
            entered = set(itertools.chain(*block))
            codings = tuple(coding for coding in self.codings if coding.variable in entered)
            others = tuple(name for name in self.used if name not in entered)
            yield Effects(tuple(block), codings, len(before), others)

    def names(self, joint: str, *, number_binary: bool) -> dict[str, str]:
        """SPSS's names for the effects and their columns, such as `ses(1) by age`."""

        def columns(name: Var, alone: bool) -> list[tuple[str, str]]:
            if name not in self.factors:
                return [(name if alone else f"c.{name}", name)]
            count = len(self.factors[name].values) - 1
            numbered = number_binary or count > 1
            return [(f"{j}.{name}", name + f"({j})" * numbered) for j in range(1, count + 1)]

        names = {}
        for effect in self.blocks[-1]:
            names["#".join(effect)] = ("*" if joint == "*" else " * ").join(effect)
            for chosen in itertools.product(*(columns(v, len(effect) == 1) for v in effect)):
                neutral, own = zip(*chosen, strict=True)
                names["#".join(neutral)] = joint.join(own)
        return names

    def facts(self, block: Effects) -> list[tuple[str, str]]:
        """What SPSS's table of categorical codings tells."""
        facts = []
        for coding in block.codings:
            factor = self.factors[coding.variable]
            levels = [described(factor, at) for at in range(len(factor.values))]
            if coding.scheme in _WITH_REFERENCE:
                reference = levels.pop(coding.reference - 1)
                columns = ", ".join(f"({j}) = {level}" for j, level in enumerate(levels, 1))
                text = f"{coding.scheme}, {_role(coding.scheme)} {reference}; {columns}"
            else:
                text = f"{coding.scheme}, over {', '.join(levels)}"
            facts.append((f"Coding of {coding.variable}", text))
        return facts


def _role(scheme: Scheme) -> str:
    """Deviation coding compares nothing with the category that has no column."""
    return "omitted category" if scheme == "deviation" else "reference"


def _coding(
    call: Call,
    version: int,
    name: Var,
    factor: Factor,
    contrast: tuple[Scheme, int | None] | None,
    old: Scheme,
) -> Coding:
    count, recent = len(factor.values), version >= FIRST_IS_REFERENCE_FROM
    if count < 2:
        raise FitError(f"{name} has one category among the cases used.", hint="Leave it out.")
    scheme, reference = contrast or ("indicator" if recent else old, None)
    if scheme not in _WITH_REFERENCE:
        return Coding(name, scheme)
    if reference is None:
        if recent and scheme != "indicator":
            raise ScriptError(
                f"the default reference of {scheme.upper()} in SPSS {version} is not known.",
                hint=f"Give its position: /CONTRAST ({name})={scheme.title()}({count}).",
            )
        reference = 1 if recent else count
        call.notes.append(
            f"{name} has {scheme} coding with the {'first' if recent else 'last'} category as "
            f"{_role(scheme)}, the rule applied for SPSS {version}. The default has changed "
            "between versions; --spss-version chooses."
        )
    if not 1 <= reference <= count:
        raise ScriptError(
            f"{name} has {count} categories among the cases used, so none is number {reference}.",
            hint="The reference is a position in the order of values, not a value.",
        )
    if scheme == "deviation":
        call.notes.append(
            f"Under deviation coding, Exp(B) of {name} compares a category with the average of "
            "all the categories, not with the omitted one. For the ratio between two categories, "
            f"write /CONTRAST ({name})=Indicator({reference})."
        )
    return Coding(name, scheme, reference)

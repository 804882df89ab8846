"""Conventions of coding: a factor's reference level, and whether it is a factor at all."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from bridge.compare.explain.variant import Change, Variant
from bridge.compare.names import as_number, coded_levels
from bridge.spec.blocks import Coding, Effects
from bridge.spec.display import Display
from bridge.spec.parts import Categorical, Continuous, Var
from bridge.spec.request import find

MOST_LEVELS = 12  # of a continuous variable that might have been a factor
_REFERENCE, _KIND = "reference levels", "factor or continuous"


class Factors:
    """The changes of coding that a step's factors and covariates allow."""

    def __init__(self, written: Variant, sample: pd.DataFrame, display: Display) -> None:
        self.sample, self.display = sample, display
        self.effects: Effects | None = next(find(Effects, written.spec), None)
        self.codings = {c.variable: c for c in self.effects.codings} if self.effects else {}
        factors = list(find(Categorical, written.spec))
        picked = {factor.variable for factor in factors if factor.only is not None}
        self.factors = {factor.variable: factor for factor in factors if factor.only is None}
        self.plain = [name for name in (*self.factors, *self.codings) if name not in picked]
        covariates = [part.variable for part in find(Continuous, written.spec)]
        covariates += [v for effect in self.effects.entered for v in effect] if self.effects else []
        factor_names = {*self.factors, *self.codings, *picked}
        self.covariates = [name for name in dict.fromkeys(covariates) if name not in factor_names]

    def _codes(self, name: str) -> list[int]:
        return sorted(int(code) for code in self.sample[name].unique())

    def _term(self, name: str) -> str:
        return self.display.rename(name) if self.display.rename else name

    def _value(self, name: Var, code: int) -> str:
        """SPSS's factors reach the engines as the codes 1, 2, ..."""
        if name in self.codings:
            levels = coded_levels(self.display, name)
            return levels[code - 1][0] if code <= len(levels) else f"category {code}"
        spelt = re.fullmatch(r"\[.+?=(.*)\]", self._term(f"{code}.{name}"))
        return spelt[1] if spelt else str(code)

    def _level(self, name: Var, code: int) -> str:
        value = self._value(name, code)
        number = as_number(value)
        label = None if number is None else self.display.labels.get(name, {}).get(number)
        label = label or dict(coded_levels(self.display, name)).get(value, value)
        return value if label == value else f"{value} ({label})"

    def _base(self, name: Var) -> int:
        codes, base = self._codes(name), self.factors[name].base
        if base == "frequent":
            return int(self.sample[name].mode().min())
        return codes[0] if base == "first" else base if isinstance(base, int) else codes[-1]

    def _rebased(self, bases: Mapping[Var, int], theirs: str, ours: str) -> Change:
        def edit(part: Categorical) -> Categorical:
            return replace(part, base=bases.get(part.variable, part.base))

        return Change(
            _REFERENCE,
            theirs,
            ours,
            lambda variant: variant.with_each(Categorical, edit),
            "names",
            frozenset(bases),
            tuple(self._term(f"{code}.{name}") for name, code in bases.items()),
        )

    def references(self) -> Iterator[Change]:
        for end, at in (("last", -1), ("first", 0)):
            bases = {name: self._codes(name)[at] for name in self.factors}
            moved = {name: code for name, code in bases.items() if code != self._base(name)}
            if len(moved) > 1:
                ours = ", ".join(
                    f"{name} = {self._level(name, self._base(name))}" for name in moved
                )
                theirs = f"the {end} level of every factor as the reference"
                yield self._rebased(moved, theirs, f"uses {ours}")
        for name in self.factors:
            codes, base = self._codes(name), self._base(name)
            for code in dict.fromkeys((codes[-1], *codes)):
                if code != base:
                    theirs = f"{self._level(name, code)} as the reference level of {name}"
                    yield self._rebased({name: code}, theirs, f"uses {self._level(name, base)}")

    def _coding(self, coding: Coding) -> str:
        if coding.scheme not in ("indicator", "simple", "deviation"):
            return f"{coding.scheme} coding"
        role = "omitted category" if coding.scheme == "deviation" else "reference level"
        level = self._level(coding.variable, coding.reference)
        return f"{coding.scheme} coding with {level} as the {role}"

    def _recoded(self, codings: list[Coding], theirs: str, ours: str) -> Change:
        new = {coding.variable: coding for coding in codings}

        def edit(variant: Variant) -> Variant:
            return variant.with_each(Coding, lambda coding: new.get(coding.variable, coding))

        return Change(_REFERENCE, theirs, f"uses {ours}", edit, settles=frozenset(new))

    def contrasts(self) -> Iterator[Change]:
        """Of SPSS's COXREG and LOGISTIC REGRESSION, whose defaults differ between versions."""
        usual: tuple[tuple[Any, str], ...] = (
            ("indicator", "first"), ("indicator", "last"), ("deviation", "last"),
        )  # fmt: skip
        for scheme, end in usual:
            every = [
                Coding(name, scheme, 1 if end == "first" else len(self._codes(name)))
                for name in self.codings
            ]
            moved = [coding for coding in every if coding != self.codings[coding.variable]]
            if len(moved) > 1:
                ours = ", ".join(
                    f"{self._coding(self.codings[c.variable])} for {c.variable}" for c in moved
                )
                theirs = f"{scheme} coding of every factor, with the {end} level as the reference"
                yield self._recoded(moved, theirs, ours)
        for name, own in self.codings.items():
            count = len(self._codes(name))
            schemes: list[Any] = ["indicator", *{own.scheme} & {"deviation", "simple"}]
            others = [Coding(name, s, at) for at in (count, *range(1, count)) for s in schemes]
            for coding in dict.fromkeys((*others, Coding(name, "deviation", count))):
                if coding != own:
                    theirs = f"{self._coding(coding)} of {name}"
                    yield self._recoded([coding], theirs, self._coding(own))

    def _with_codings(self, variant: Variant, name: Var, *new: Coding) -> Variant:
        def edit(effects: Effects) -> Effects:
            kept = [coding for coding in effects.codings if coding.variable != name]
            return replace(effects, codings=(*kept, *new))

        return variant.with_each(Effects, edit)

    def _continuous(self, name: Var, values: Mapping[int, float], variant: Variant) -> Variant:
        variant = self._with_codings(variant, name).with_each(
            Categorical, lambda part: Continuous(name) if part.variable == name else part
        )
        frame = variant.frame.assign(**{name: variant.frame[name].map(lambda c: values.get(c, c))})
        return replace(variant, frame=frame, recoded={**variant.recoded, name: {}})

    def _categorical(self, name: Var, base: int, variant: Variant) -> Variant:
        position = self._codes(name).index(base) + 1
        variant = self._with_codings(variant, name, Coding(name, "indicator", position)).with_each(
            Continuous, lambda part: Categorical(name, base) if part.variable == name else part
        )
        others = [code for code in self._codes(name) if code != base]
        numbered = dict(enumerate(others, 1)) if self.effects else {}
        return replace(variant, recoded={**variant.recoded, name: numbered})

    def kinds(self) -> Iterator[Change]:
        for name in self.plain:
            codes = self._codes(name)
            values = {code: as_number(self._value(name, code)) for code in codes}
            numbers = {code: value for code, value in values.items() if value is not None}
            if len(numbers) == len(codes):
                edit = partial(self._continuous, name, numbers)
                words = f"{name} entered as continuous", "enters it as a factor"
                gone = tuple(self._term(f"{code}.{name}") for code in codes if name in self.factors)
                yield Change(_KIND, *words, edit, "names", frozenset({name}), gone)
        for name in self.covariates:
            found = self.sample[name].unique()
            if 1 < len(found) <= MOST_LEVELS and (found % 1 == 0).all() and found.min() >= 0:
                codes = self._codes(name)
                for base in (codes[0], codes[-1]):
                    theirs = f"{name} entered as a factor, with {base} as its reference"
                    edit = partial(self._categorical, name, base)
                    ours, gone = "enters it as continuous", (self._term(name),)
                    yield Change(_KIND, theirs, ours, edit, "names", frozenset({name}), gone)

"""Every Spec has a description, and no field of one can change without changing it."""

import dataclasses
import importlib
import pkgutil
import random
from functools import cache
from types import NoneType, UnionType
from typing import Literal, Union, get_args, get_origin, get_type_hints

import pytest

import bridge.spec
from bridge.native.engine import OF_DATA, OF_FITS
from bridge.report.pages.meaning import explain
from bridge.report.pages.meaning.parts import DESCRIBERS
from bridge.spec.display import Display
from bridge.spec.parts import Var
from bridge.spec.postestimation import Operand, Operation
from bridge.spec.result import Result
from tests.report.support import checked

NOT_ABOUT_AN_ANALYSIS = {"analyst", "answer", "display", "printed", "request", "result"}
hints = cache(get_type_hints)


def invented(kind, dice):
    origin, choices = get_origin(kind), get_args(kind)
    if origin is Literal:
        return dice.choice(choices)
    if origin in (Union, UnionType):
        deep = set(choices) == {Operation, Operand} and dice.random() < 0.7
        return invented(Operand if deep else dice.choice(choices), dice)
    if origin is tuple:
        return tuple(invented(choices[0], dice) for _ in range(2))
    if dataclasses.is_dataclass(kind):
        return kind(**{name: invented(own, dice) for name, own in hints(kind).items()})
    if kind in (str, Var):
        return kind(f"v{dice.randrange(1000)}")
    return {NoneType: None, bool: dice.random() < 0.5, int: dice.choice([0, 1, 2])}.get(
        kind, dice.random()
    )


def variants(node, kind, name, value):
    """Copies of a Spec, each with that field set in one of its parts of that kind."""
    if type(node) is kind:
        yield dataclasses.replace(node, **{name: value})
    elif isinstance(node, tuple) and node:
        yield from ((new, *node[1:]) for new in variants(node[0], kind, name, value))
    elif dataclasses.is_dataclass(node):
        for field, part in vars(node).items():
            for new in variants(part, kind, name, value):
                yield dataclasses.replace(node, **{field: new})


def kinds_in(kind, found):
    if dataclasses.is_dataclass(kind) and kind not in found:
        found.add(kind)
        inner = hints(kind).values()
    else:
        inner = get_args(kind)
    for each in inner:
        kinds_in(each, found)
    return found


def spec_types():
    for module in pkgutil.iter_modules(bridge.spec.__path__):
        if module.name not in NOT_ABOUT_AN_ANALYSIS:
            module = importlib.import_module(f"bridge.spec.{module.name}")
            for kind in vars(module).values():
                if dataclasses.is_dataclass(kind) and kind.__module__ == module.__name__:
                    yield kind


def said(spec):
    return repr(explain(spec, Display("Title"), Result()))


def shows(kind, name, holders):
    """Whether some Spec tells apart every keyword of the field, or else two values of it."""
    dice, hint = random.Random(1), hints(kind)[name]
    for attempt in range(300):
        spec = invented(holders[attempt % len(holders)], dice)
        values = get_args(hint) if get_origin(hint) is Literal else None
        values = values or [invented(hint, dice), invented(hint, dice)]
        for specs in zip(*(variants(spec, kind, name, value) for value in values), strict=True):
            if len(set(map(said, specs))) == len(values):
                return True
    return False


def test_every_spec_that_an_engine_takes_is_described():
    assert {*OF_DATA, *OF_FITS} - DESCRIBERS.keys() == set()


def test_every_field_of_every_spec_and_part_changes_the_description():
    within = {spec: kinds_in(spec, set()) for spec in DESCRIBERS}
    silent = []
    for kind in spec_types():
        holders = [kind] if kind in within else [spec for spec in within if kind in within[spec]]
        silent += [
            f"{kind.__name__}.{name}"
            for name in hints(kind)
            if not (holders and shows(kind, name, holders))
        ]
    assert silent == []


def test_an_unknown_spec_is_known_by_its_display():
    meaning = explain(object(), Display("Tobit", facts=(("Limit", "0"),)), Result())
    assert (meaning.sentence, meaning.conventions) == ("Tobit.", [("Limit", "0")])


@pytest.mark.parametrize(
    ("script", "phrases"),
    [
        (
            "stset time, failure(status==1)\nstcox ib2.group, efron strata(arm) vce(cluster site)",
            ["Efron's", "group against level 2", "hazard by arm", "clusters of site", "G/(G-1)"],
        ),
        ("regress score x, level(90)", ["score on x", "90%, from the t distribution on N-k"]),
        ("regress score x z\nlincom x - 2*z", ["step 1", "x - 2 \u00d7 z", "t and F, on the"]),
        ("logit cured x\ntest x = 1", ["x - 1 = 0", "Normal and chi-squared"]),
    ],
)
def test_a_command_in_words(script, phrases):
    step = checked(script)._steps[-1]
    meaning = explain(step.spec, step.display, step.results["python"])
    text = " ".join([meaning.sentence, *dict(meaning.conventions).values()])
    assert [phrase for phrase in phrases if phrase not in text] == []

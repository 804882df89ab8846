"""A step's analysis with some of its conventions changed."""

import dataclasses
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeVar

import pandas as pd

from bridge.spec.display import Display
from bridge.spec.postestimation import FitRef
from bridge.spec.request import variables

T = TypeVar("T")
# What a change can move: only standard errors, the estimates too, the terms' names, or N.
Reach = Literal["errors", "estimates", "names", "rows"]


@dataclass(frozen=True)
class Variant:
    spec: Any
    frame: pd.DataFrame
    # Variables turned into factors, or out of them, with the value behind each column's number.
    recoded: Mapping[str, Mapping[int, int]] = field(default_factory=dict)

    @property
    def model(self) -> Any:
        """The Spec that states the conventions. Those of SPSS procedures hold it as a field."""
        held = getattr(self.spec, "model", None)
        return self.spec if held is None or isinstance(held, FitRef) else held

    def with_spec(self, spec: object) -> "Variant":
        """A variable that is no longer used no longer removes the rows where it is missing."""
        unused = set(variables(self.spec)) - set(variables(spec))
        return replace(self, spec=spec, frame=self.frame.drop(columns=list(unused)))

    def with_model(self, **fields: object) -> "Variant":
        model = replace(self.model, **fields)
        return self.with_spec(model if self.model is self.spec else replace(self.spec, model=model))

    def with_each(self, kind: type[T], edit: Callable[[T], object]) -> "Variant":
        return replace(self, spec=_edited(self.spec, kind, edit))

    def rename(self, display: Display) -> Callable[[str], str] | None:
        """The display's spelling, which knows nothing of a recoded variable's columns."""
        known = display.rename
        if known is None or not self.recoded:
            return known

        def spelt(code: str | None, variable: str) -> str:
            if code and variable in self.recoded:
                return f"[{variable}={self.recoded[variable].get(int(code), code)}]"
            return known(f"{code}.{variable}") if code else variable

        def rename(name: str) -> str:
            parts = [re.fullmatch(r"(?:(\d+)\.|c\.)?(.*)", p, re.DOTALL) for p in name.split("#")]
            pairs = [(part[1], part[2]) for part in parts if part]
            if any(variable in self.recoded for _, variable in pairs):
                return " * ".join(spelt(*pair) for pair in pairs)
            return known(name)

        return rename


@dataclass(frozen=True)
class Change:
    """One convention. "The log matches `theirs`; the command as written `ours`." """

    convention: str  # as the list of what was tried calls it
    theirs: str
    ours: str
    apply: Callable[[Variant], Variant]
    reach: Reach = "estimates"
    settles: frozenset[str] = frozenset()  # what it decides, if less than the whole convention
    vanishing: tuple[str, ...] = ()  # our terms that it does away with
    narrow: bool = False  # a part of another change: tried last, and never in a pair

    def goes_with(self, other: "Change") -> bool:
        mine, its = (change.settles or {change.convention} for change in (self, other))
        return mine.isdisjoint(its) and not (self.narrow or other.narrow)


def _edited(node: Any, kind: type[T], edit: Callable[[T], object]) -> Any:
    if isinstance(node, kind):
        return edit(node)
    if isinstance(node, tuple):
        return tuple(_edited(item, kind, edit) for item in node)
    if dataclasses.is_dataclass(node) and not isinstance(node, type):
        fields = (each.name for each in dataclasses.fields(node))
        return replace(node, **{name: _edited(getattr(node, name), kind, edit) for name in fields})
    return node


def setting(**fields: object) -> Callable[[Variant], Variant]:
    return lambda variant: variant.with_model(**fields)


def listed(words: list[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))

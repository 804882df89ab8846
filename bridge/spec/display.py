"""How a step is shown. Nothing here changes a figure that the engines compare."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Display:
    title: str
    outcome: str = ""  # heads the column of term names
    heading: str = "Coefficient"  # heads the column of estimates
    ratio: str = "exp(b)"  # heads it when they are exponentiated
    eform: bool = False
    level: float = 95.0
    robust: bool = False
    facts: tuple[tuple[str, str], ...] = ()  # the conventions used, for the header
    labels: Mapping[str, Mapping[float, str]] = field(default_factory=dict)  # by variable
    quiet: bool = False
    offered: int | None = None  # the rows there were, if the front end has already left some out
    # The dialect's own spelling of a term, or of a table's name, row or column. It must keep
    # different names different. It is applied to both engines' results alike.
    rename: Callable[[str], str] | None = None

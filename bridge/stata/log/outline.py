"""The stub of a table of estimates: which equation and factor each row stands under."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from bridge.stata.log.exhibits import Row


@dataclass(frozen=True)
class Item:
    row: Row
    equation: str  # or the level of a random effect
    factor: str  # as `arm`, `arm#c.week` or `arm@week`; empty unless the row may be its level
    label: str

    def __str__(self) -> str:
        return " ".join(filter(None, (self.equation, self.factor, self.label)))


def outline(rows: list[Row]) -> Iterator[Item]:
    """Stata sets an equation flush left, a variable one space from the bar, and a level two."""
    equation = factor = carried = ""
    opens = True  # nothing has come since the last rule
    for at, row in enumerate(rows):
        label, stub = carried + row.label, row.stub
        carried = ""
        if stub is None:
            equation, factor, opens = "", "", True
        elif row.cells:
            is_level = factor and (stub.endswith("  ") or not _begins_a_variable(rows, at))
            factor = factor if is_level else ""
            yield Item(row, equation, factor, label)
            opens = False
        elif not label:
            factor = ""
        elif label[-1] in "#@>," and not label.startswith("Residual"):
            carried = label.removesuffix(" #") + "#" * label.endswith(" #")
        elif opens and _is_equation(rows, at):
            equation, opens = label, False
        elif equation.startswith("Residual"):
            continue  # "by arm"
        elif factor and stub.endswith("  "):
            carried = f"{label} "  # a label on several lines
        else:
            factor, opens = label, False


def _begins_a_variable(rows: list[Row], at: int) -> bool:
    """Under `vsquish`, only the spacing shows that a factor's levels are over."""
    return bool(rows[at - 1].cells) and (rows[at - 1].stub or "").endswith("  ")


def _is_equation(rows: list[Row], at: int) -> bool:
    stub = rows[at].stub or ""
    if stub.startswith(" ") and ":" not in stub:
        return False
    following = next((row for row in rows[at + 1 :] if row.label), None)
    if stub.endswith("  ") or ":" in stub or following is None:
        return True
    # A name that fills the stub could be either, so the next row decides.
    is_level = (following.stub or "").endswith("  ") or following.label.endswith(" #")
    return not is_level and not re.fullmatch(r"[\d #]+", following.label)

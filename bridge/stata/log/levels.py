"""Match the rows of a descriptive table, whose labels Stata cuts short without a mark."""

import re
from collections.abc import Iterator, Sequence

from bridge.stata.log.exhibits import Row
from bridge.stata.log.figures import figure
from bridge.stata.log.names import Labels, shortens
from bridge.stata.log.reading import Reading

_SHORTEST_CUT = 7


def shows(text: str, name: str, labels: Labels) -> bool:
    """Could Stata print `text` for our row, such as `age`, `2.arm` or `total`?"""
    if not (level := re.fullmatch(r"(-?[\d.]+(?:e[+-]\d+)?)\.([^\W\d]\w*)", name)):
        special = {"total": ("Total", "total"), "missing": (".", "")}
        cut = len(text) >= _SHORTEST_CUT and name.startswith(text)
        return cut or shortens(text, name) or text in special.get(name, ())
    value = float(level[1])
    label = labels.get(level[2], {}).get(value, "").strip()
    if label and (shortens(text, label) or (len(text) >= _SHORTEST_CUT and label.startswith(text))):
        return True
    shown = figure(text)
    if shown is None or shown.value % 1 == value % 1 == 0:
        return shown is not None and shown.value == value
    return abs(shown.value - value) <= shown.rounding * (1 + 1e-6)


def match_rows(
    reading: Reading, rows: Sequence[Row], ours: Sequence[str]
) -> Iterator[tuple[Row, str]]:
    """Each takes the first of our rows that it could stand for, and that is still free."""
    free = list(ours)
    for row in rows:
        name = next((name for name in free if shows(row.label, name, reading.display.labels)), None)
        if name is None:
            reading.bad_row(row, "matched")
        else:
            free.remove(name)
            yield row, name

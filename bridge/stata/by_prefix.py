"""The `by` and `bysort` prefixes."""

import re

import numpy as np

from bridge.stata.errors import StataError
from bridge.stata.language import varlist
from bridge.stata.language.options import Options, declare, read_options
from bridge.stata.language.scanning import partition
from bridge.stata.session import Session


def arrange(session: Session, kind: str, head: str) -> tuple[str, ...]:
    """Sort the data, or check that they are sorted. Returns the variables that make the groups."""
    data = session.data
    names, typed = partition(head, ",")
    options = Options(read_options(typed or ""), kind, declare("Sort"))
    if (found := re.fullmatch(r"([^()]+)(?:\(([^()]*)\))?", names)) is None:
        raise StataError(f"{kind} needs variables, a colon and a command.")
    session.require_known()
    by = tuple(varlist.expand(data, found[1]))
    keys = (*by, *varlist.expand(data, found[2] or ""))
    session.require_known(*keys)
    if options.flag("sort") or kind != "by":
        data.sort(keys)
    elif data.sorted_by[: len(keys)] != keys and np.any(np.diff(data.order(keys)) < 0):
        raise StataError(f"the data are not sorted by {' '.join(keys)}.", 5, hint="Use bysort.")
    return by

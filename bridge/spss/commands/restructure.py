"""VARSTOCASES and CASESTOVARS: wide data to long, and long to wide."""

import itertools
import math
import re
from dataclasses import replace

import numpy as np

from bridge.data.dataset import Column, Dataset, Indices
from bridge.spec.errors import ScriptError
from bridge.spss import dictionary, lists, reshaping
from bridge.spss.cases import SEPARATOR, passes_filter
from bridge.spss.registry import command
from bridge.spss.reshaping import Variable
from bridge.spss.session import Session, value_text
from bridge.spss.syntax import Call, Tokens


def _all_cases(command: str, session: Session) -> Dataset:
    data = reshaping.read_cases(command, session)
    if not passes_filter(data).all():
        raise ScriptError(
            f"{command} is not supported while FILTER leaves cases out.",
            hint="Put FILTER OFF before it, and SELECT IF to drop those cases.",
        )
    return data


def _listed(call: Call, subcommand: str, data: Dataset) -> list[str]:
    parts = call.all(subcommand)
    return [*dict.fromkeys(name for part in parts for name in lists.variables(part, data.columns))]


def _counter(call: Call, subcommand: str, values: Indices) -> list[Variable]:
    part = call.get(subcommand)
    if part is None:
        return []
    return [(part.word(), Column(values * 1.0, label=reshaping.label(part)), {})]


def _replace(data: Dataset, variables: list[Variable], count: int, session: Session) -> None:
    result = reshaping.table(count, len(variables))
    reshaping.fill(result, variables)
    reshaping.carry_settings(data.traits, result, session)
    session.data = result


def _make(part: Tokens, data: Dataset, session: Session) -> tuple[Variable, list[str]]:
    """The new variable, with a value for each old case and source; and its sources."""
    name, label = part.word(), reshaping.label(part)
    part.accept("FROM")
    sources: list[str] = [*lists.variables(part, data.columns)]
    dictionary.one_kind(session, sources)
    reshaping.check_size(len(data), len(sources))
    columns = [data.columns[source] for source in sources]
    if len({frozenset(column.missing_ranges) for column in columns}) > 1:
        session.note(f"{name} has the missing values of {sources[0]}; its other sources' differ.")
    column = replace(
        columns[0],
        values=np.column_stack([column.values for column in columns]).ravel(),
        label=label or columns[0].label,
        width=reshaping.widest(columns),
    )
    return (name, column, reshaping.labels(data, sources[0])), sources


def _indices(part: Tokens, sources: dict[str, list[str]], size: int) -> list[tuple[str, Column]]:
    """Each index, with its values for one old case. The last changes fastest."""
    found: list[tuple[str, str, int]] = []
    while part or not found:
        name, label, inside = part.word(), reshaping.label(part), part.group()
        if inside is not None and not inside.at_value() and not found and not part:
            names = sources[lists.variable(inside, sources)]
            width = max(len(name.encode()) for name in names)
            return [(name, Column(np.array(names, dtype=object), "str", label, width=width))]
        found.append((name, label, size if inside is None else inside.integer()))
    levels = [count for _, _, count in found]
    if min(levels) < 1 or math.prod(levels) != size:
        raise ScriptError(f"the levels in /INDEX must multiply to {size}, the length of /MAKE.")
    grid = np.unravel_index(np.arange(size), levels)
    return [
        (name, Column(values + 1.0, label=label))
        for (name, label, _), values in zip(found, grid, strict=True)
    ]


@command("VARSTOCASES", "pass")
def variables_to_cases(tokens: Tokens, session: Session) -> None:
    call = Call(tokens, "MAKE INDEX ID NULL COUNT KEEP DROP")
    data = _all_cases(call.name, session)
    makes = [_make(part, data, session) for part in call.all("MAKE") or [call.require("MAKE")]]
    made, size = [variable for variable, _ in makes], len(makes[0][1])
    if any(len(names) != size for _, names in makes):
        raise ScriptError("every /MAKE must list the same number of variables.")
    rows = np.arange(len(data) * size)
    if (part := call.get("NULL")) is None or part.choice("DROP KEEP") == "DROP":
        rows = rows[~np.all([column.absent for _, column, _ in made], axis=0)]
    cases, positions = np.divmod(rows, size)
    stacked = {name for _, names in makes for name in names}
    kept = [name for name in data.columns if name not in stacked]
    if (part := call.get("KEEP")) is not None and not part.accept("ALL"):
        kept = _listed(call, "KEEP", data) if part else []
    dropped = _listed(call, "DROP", data)
    reshaping.check_size(len(rows), len(kept))
    sources = {variable[0]: names for variable, names in makes}
    indices = [] if (part := call.get("INDEX")) is None else _indices(part, sources, size)
    variables = [
        *_counter(call, "ID", cases + 1),
        *(reshaping.copied(data, name, cases) for name in kept if name not in dropped),
        *_counter(call, "COUNT", np.bincount(cases)[cases]),
        *((name, column.take(positions), {}) for name, column in indices),
        *((name, column.take(rows), known) for name, column, known in made),
    ]
    _replace(data, variables, len(rows), session)


def _key_groups(data: Dataset, names: list[str], role: str, session: Session) -> Indices:
    for name in names:
        if (absent := data.columns[name].absent).any():
            raise ScriptError(
                f"the {role} variable {name} is missing or blank in case {absent.argmax() + 1:,}."
            )
    ranks = [session.ranks(name)[1] for name in names]
    return reshaping.group_numbers(ranks, len(data))


def _identities(data: Dataset, ids: list[str], session: Session) -> Indices:
    """The new case that each old one goes to."""
    if not ids:
        raise ScriptError("CASESTOVARS needs /ID.")
    groups = _key_groups(data, ids, "/ID", session)
    for numbers in (groups, data.group_codes(ids)):  # strings may be in order of code point
        if not (np.diff(numbers) < 0).any():
            return numbers
    raise ScriptError(
        f"the cases are not in ascending order of {' '.join(ids)}: case "
        f"{np.argmax(np.diff(groups) < 0) + 2:,} is out of order.",
        hint=f"Put SORT CASES BY {' '.join(ids)}. before it.",
    )


def _slots(
    data: Dataset, index: list[str], groups: Indices, session: Session
) -> tuple[Indices, list[list[str]]]:
    """The set of new variables that each old case goes to, and each set's suffixes."""
    if not index:
        slots = reshaping.places(groups)
        return slots, [[str(slot + 1)] for slot in range(slots.max(initial=-1) + 1)]
    slots = _key_groups(data, index, "/INDEX", session)
    pairs = reshaping.group_numbers([groups, slots], len(data))
    if len(repeats := np.setdiff1d(np.arange(len(data)), reshaping.firsts(pairs))):
        raise ScriptError(f"case {repeats[0] + 1:,} has the /ID and /INDEX of an earlier one.")
    return slots, [
        [value_text(data.columns[name].values[row]) for name in index]
        for row in reshaping.firsts(slots)
    ]


def _varies(column: Column, groups: Indices) -> bool:
    """A missing value differs from any other."""
    same = (column.values[1:] == column.values[:-1]) | (column.absent[1:] & column.absent[:-1])
    return bool((~same & (np.diff(groups) == 0)).any())


def _fixed(call: Call, data: Dataset, candidates: list[str], groups: Indices) -> list[str]:
    constant = [name for name in candidates if not _varies(data.columns[name], groups)]
    listed = _listed(call, "FIXED", data)
    for name in listed:
        if name not in constant:
            cause = "varies within an /ID" if name in candidates else "has another role"
            raise ScriptError(f"{name} is listed in /FIXED, and {cause}.")
    automatic = (part := call.get("AUTOFIX")) is None or part.choice("YES NO") == "YES"
    return [name for name in constant if automatic or name in listed]


def _new_name(name: str) -> str:
    if not re.fullmatch(r"[\w.@#$]+", name):
        raise ScriptError(
            f"{name[:70]} cannot be the name of a variable.",
            hint="Change /SEPARATOR, or number the index with AUTORECODE.",
        )
    return name


@command("CASESTOVARS", "pass")
def cases_to_variables(tokens: Tokens, session: Session) -> None:
    call = Call(tokens, "ID INDEX FIXED AUTOFIX VIND COUNT RENAME SEPARATOR GROUPBY DROP")
    data = _all_cases(call.name, session)
    split = data.traits["split"].split(SEPARATOR) if "split" in data.traits else []
    ids = [*dict.fromkeys([*split, *_listed(call, "ID", data)])]
    index, dropped = _listed(call, "INDEX", data), _listed(call, "DROP", data)
    if twice := [name for name in ids if name in index or name in dropped]:
        raise ScriptError(f"{twice[0]} is listed in two roles.")
    groups = _identities(data, ids, session)
    slots, suffixes = _slots(data, index, groups, session)
    candidates = [name for name in data.columns if name not in {*ids, *index, *dropped}]
    fixed = _fixed(call, data, candidates, groups)
    spread = [name for name in candidates if name not in fixed]
    if len(suffixes) * max(len(spread), 1) > lists.MOST_VARIABLES:
        raise ScriptError(f"there would be more than {lists.MOST_VARIABLES:,} variables.")
    first = reshaping.firsts(groups)
    reshaping.check_size(len(first), len(suffixes) * max(len(spread), 1))
    rows = np.full((len(suffixes), len(first)), -1)
    rows[slots, groups] = np.arange(len(data))
    variables = [reshaping.copied(data, name, first) for name in (*ids, *fixed)]
    variables += _counter(call, "COUNT", np.bincount(groups))
    if (part := call.get("VIND")) is not None:
        if len(index) != 1:
            raise ScriptError("/VIND is supported only with one /INDEX variable.")
        root = given.word() if (given := part.keywords("ROOT").get("ROOT")) else "ind"
        for (suffix,), own in zip(suffixes, rows, strict=True):
            variables.append((_new_name(root + suffix), Column((own >= 0) * 1.0), {}))
    roots = {k: v for part in call.all("RENAME") for k, v in dictionary.renames(part, data).items()}
    if others := [name for name in roots if name not in spread]:
        raise ScriptError(f"/RENAME is for variables that are spread out, and {others[0]} is not.")
    separator = "." if (part := call.get("SEPARATOR")) is None else part.string()
    pairs = [*itertools.product(spread, range(len(suffixes)))]
    if (part := call.get("GROUPBY")) is not None and part.choice("VARIABLE INDEX") == "INDEX":
        pairs.sort(key=lambda pair: pair[1])
    for name, slot in pairs:
        _, column, known = reshaping.copied(data, name, rows[slot])
        new = _new_name(separator.join([roots.get(name, name), *suffixes[slot]]))
        variables.append(
            (new, replace(column, label=column.label and f"{new}: {column.label}"), known)
        )
    _replace(data, variables, len(first), session)

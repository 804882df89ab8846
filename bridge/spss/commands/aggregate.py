"""AGGREGATE: a case for each group, or each group's figures beside its cases."""

from dataclasses import dataclass, field, replace

import numpy as np

from bridge.data.dataset import Dataset, Indices
from bridge.data.files import with_suffix
from bridge.spec.errors import ScriptError
from bridge.spss import dictionary, lists, reshaping, summaries
from bridge.spss.cases import selected
from bridge.spss.loading import file_name, open_dataset
from bridge.spss.registry import command
from bridge.spss.session import Session
from bridge.spss.summaries import Groups, Summary
from bridge.spss.syntax import Token, Tokens, expand


@dataclass
class _Request:
    dataset: str | None = None
    file: str | None = None
    adds: bool = True  # as it does without /OUTFILE
    overwrite: bool = False
    presorted: bool = False
    columnwise: bool = False
    breaks: dict[str, bool] = field(default_factory=dict)  # true if descending
    targets: list[tuple[str, Summary]] = field(default_factory=list)


def _read(tokens: Tokens, data: Dataset, session: Session) -> _Request:
    """A new variable may be named like a subcommand, as in `/pre=FIRST(x)`."""
    request, expected = _Request(), ["OUTFILE", "BREAK"]
    while tokens:
        if tokens.accept("/"):
            continue
        part = tokens.until("/", name=f"/{tokens.peek().text.upper()}")
        key = expand(part.peek().text, [*expected, "PRESORTED", "DOCUMENT", "MISSING"])
        if key in expected and not request.targets:
            part.next()
            part.accept("=")
            expected = expected[expected.index(key) + 1 :]
            if key == "OUTFILE":
                _outfile(part, request, session)
            elif part:
                request.breaks = lists.sort_keys(part, data.columns)
        elif key in ("PRESORTED", "DOCUMENT") and not part.peek(1).text:
            part.next()
            request.presorted |= key == "PRESORTED"
        elif key == "MISSING" and expand(part.peek(1 + part.peek(1).is_("=")).text, ["COLUMNWISE"]):
            part.next()
            part.accept("=")
            part.next()
            request.columnwise = True
        else:
            request.targets += _targets(part, data)
    tokens.refuse_unread()
    if not request.targets:
        raise ScriptError("AGGREGATE needs a new variable, such as /total=SUM(x).")
    if any(request.breaks.values()) and (request.presorted or request.adds):
        raise ScriptError("/BREAK cannot have (D) with /PRESORTED or MODE=ADDVARIABLES.")
    return request


def _outfile(part: Tokens, request: _Request, session: Session) -> None:
    if part.accept("*"):
        given = part.keywords("MODE OVERWRITE OVERWRITEVARS")
        request.adds = given.choice("MODE", "REPLACE ADDVARIABLES", "REPLACE") != "REPLACE"
        for key in given.among("OVERWRITE OVERWRITEVARS"):
            request.overwrite = given.choice(key, "YES NO", "YES") == "YES"
        return
    request.adds, request.dataset = False, open_dataset(part, session)
    if request.dataset is None:
        request.file = with_suffix(file_name(part, session), ".sav")
    elif request.dataset == session.dataset_name:
        raise ScriptError(f"{request.dataset} is the active dataset.", hint="Write OUTFILE=*.")


def _targets(part: Tokens, data: Dataset) -> list[tuple[str, Summary]]:
    """`a 'label' b = PIN(x y, 1, 5)`."""
    named: list[tuple[str, str]] = []
    while not named or not part.accept("="):
        if named and not lists.at_name(part):
            raise ScriptError(f"{part.name} is not allowed with AGGREGATE, or not supported.")
        *others, last = lists.new_names(part)
        named += [*((name, "") for name in others), (last, reshaping.label(part))]
    typed = part.word()
    spelled = Tokens([Token("word", typed.removesuffix("."))], part.name)
    function = spelled.choice(" ".join(summaries.FUNCTIONS))
    sources: list[str | None] = [None]
    limits: list[float | str] = []
    if function not in ("N", "NU") or part.peek().is_("("):
        inside = part.parentheses(function)
        sources, limits = [*lists.variables(inside, data.columns)], inside.values()
    if len(limits) != (wanted := summaries.SHARES.get(function, 0)):
        raise ScriptError(f"{function} takes {wanted} values after its variables.")
    if len(sources) != len(named):
        raise ScriptError(f"{function} makes {len(sources)} variables, for {len(named)} names.")
    for source in filter(None, sources):
        is_text = data.columns[source].is_text
        if is_text and function in summaries.NUMERIC:
            raise ScriptError(f"{function} needs a numeric variable, and {source} is a string.")
        if any(isinstance(limit, str) != is_text for limit in limits):
            raise ScriptError(f"{function} needs values of the same type as {source}.")
    return [
        (name, Summary(function, source, tuple(sorted(limits)), typed.endswith("."), label))
        for (name, label), source in zip(named, sources, strict=True)
    ]


def _groups(request: _Request, cases: Dataset, session: Session) -> Groups:
    keys: list[Indices] = []
    for name, descending in request.breaks.items():
        ranks = session.collate(name, cases.columns[name].values)[1]
        keys.append(-ranks if descending else ranks)
    numbers = reshaping.group_numbers(keys, len(cases))
    if request.presorted:
        runs = reshaping.changes(keys, len(cases))
        if runs.max(initial=0) > numbers.max(initial=0):
            cause = f"the cases are not grouped by {' '.join(request.breaks)}"
            if request.adds:
                raise ScriptError(f"{cause}, as /PRESORTED says they are.")
            session.note(f"With /PRESORTED each run of cases is a group, and {cause}.")
        numbers = runs
    weight = cases.traits.get("weight")
    weights = cases.columns[weight].values if weight else np.ones(len(cases))
    return Groups(numbers, weights, int(numbers.max(initial=-1)) + 1)


@command("AGGREGATE", "pass")
def aggregate(tokens: Tokens, session: Session) -> None:
    dictionary.require_data(session)
    is_temporary, cases = session.permanent is not None, session.execute()
    request = _read(tokens, cases, session)
    if request.adds and is_temporary:
        raise ScriptError("MODE=ADDVARIABLES is not supported after TEMPORARY.")
    used = selected(cases, session.note)
    cases.select(np.flatnonzero(used))
    groups = _groups(request, cases, session)
    result = reshaping.table(groups.count, len(request.targets))
    first = reshaping.firsts(groups.numbers)
    variables = [reshaping.copied(cases, name, first) for name in request.breaks]
    for name, summary in request.targets:
        source = cases.columns[summary.source] if summary.source else None
        column = summaries.summarise(summary, source, groups, request.columnwise)
        is_copy = summary.function in summaries.PICKS
        known = reshaping.labels(cases, summary.source) if summary.source and is_copy else {}
        variables.append((name, replace(column, label=summary.label or column.label), known))
    reshaping.fill(result, variables)
    if request.adds:
        rows = np.full(len(used), -1)
        rows[used] = groups.numbers
        _add(request, result, rows, session)
    elif request.dataset:
        session.datasets[request.dataset] = result
    elif request.file:
        session.files.save(request.file, result)
    else:
        session.data = result


def _add(request: _Request, result: Dataset, rows: Indices, session: Session) -> None:
    for name, _ in request.targets:
        column, old = result.columns[name].take(rows), lists.lookup(name, session.names)
        if old and not request.overwrite:
            raise ScriptError(f"there is already a variable {old}.", hint="Add OVERWRITE=YES.")
        if old and column.is_text != session.is_string(old):
            raise ScriptError(f"OVERWRITE cannot change the type of {old}.")
        reshaping.put(session.data, old or name, column, reshaping.labels(result, name))
    if count := (rows < 0).sum():
        session.note(
            f"The new variables are missing in the cases that FILTER or WEIGHT leaves out: "
            f"{count:,}. This has not been checked against SPSS."
        )

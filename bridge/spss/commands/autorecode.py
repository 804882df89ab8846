"""AUTORECODE: values to the codes 1, 2, ..., with the user-missing ones last."""

from dataclasses import replace

import numpy as np

from bridge.data.dataset import Column, Dataset
from bridge.spec.errors import ScriptError
from bridge.spss import dictionary, lists, reshaping
from bridge.spss.cases import selected
from bridge.spss.registry import command
from bridge.spss.reshaping import Variable
from bridge.spss.session import Session, value_text
from bridge.spss.syntax import Call, Tokens


@command("AUTORECODE", "pass")
def autorecode(tokens: Tokens, session: Session) -> None:
    data = reshaping.read_cases(tokens.name, session)
    call = Call(tokens, "INTO DESCENDING GROUP BLANK", "PRINT", "VARIABLES", data.columns)
    listed = call.require("VARIABLES")
    sources = lists.variables(listed.until("INTO"), data.columns)
    targets = lists.new_names(listed if listed.accept("INTO") else call.require("INTO"))
    if len(sources) != len(targets):
        raise ScriptError(f"{len(sources)} variables are given {len(targets)} new names.")
    blank = (part := call.get("BLANK")) is not None and part.choice("VALID MISSING") == "MISSING"
    pairs: list[tuple[str, str]] = [*zip(sources, targets, strict=True)]
    for together in [pairs] if "GROUP" in call else [[pair] for pair in pairs]:
        reshaping.fill(session.data, _coded(data, together, "DESCENDING" in call, blank, session))


def _coded(
    data: Dataset,
    pairs: list[tuple[str, str]],
    descending: bool,
    blank_is_missing: bool,
    session: Session,
) -> list[Variable]:
    """One scheme for all the sources, with the missing values of the first that has any."""
    sources = [source for source, _ in pairs]
    is_text, named = dictionary.one_kind(session, sources), " ".join(sources)
    columns = [data.columns[source] for source in sources]
    values, places = session.collate(named, np.concatenate([each.values for each in columns]))
    places = places.reshape(len(sources), len(data))
    if len(np.setdiff1d(places[:, selected(data, lambda _: None)], [-1])) < len(values):
        raise ScriptError(
            f"some values of {named} are only in cases that FILTER or WEIGHT leaves out, which "
            "is not supported.",
            hint="Turn it off before AUTORECODE.",
        )
    declaring = next((column for column in columns if column.missing_ranges), columns[0])
    distinct = replace(declaring, values=np.array(values, dtype=object if is_text else float))
    missing = distinct.declared_missing | (distinct.absent & blank_is_missing)
    valid = np.flatnonzero(~missing)[:: -1 if descending else 1]
    order = np.append(valid, np.flatnonzero(missing))
    codes = np.full(len(values) + 1, np.nan)  # the last is for system-missing
    codes[order] = np.arange(len(values)) + 1
    known = {k: v for name in sources[::-1] for k, v in reshaping.labels(data, name).items()}
    labels = {
        float(code): text
        for code, value in zip(codes, values, strict=False)
        if (text := known.get(value, value_text(value)))
    }
    ranges = ((len(valid) + 1.0, float(len(values))),) if missing.any() else ()
    return [
        (target, Column(codes[own], label=column.label, missing_ranges=ranges), labels)
        for (_, target), column, own in zip(pairs, columns, places, strict=True)
    ]

"""The table of adverse events: participants with any, and how many, by term."""

import numpy as np
import pandas as pd

from bridge.plan.context import Context
from bridge.plan.exhibits.exhibit import Filled, caption, notes
from bridge.plan.exhibits.numbers import NONE
from bridge.plan.exhibits.summary import percent
from bridge.plan.exhibits.tally import Key, Tally, Ticket
from bridge.plan.format.exhibits import EventsTable
from bridge.report.blocks import Grid

MOST_TERMS = 2_000
UNCODED = "Not coded"


def _terms(
    context: Context, table: EventsTable, owners: pd.Index
) -> tuple[np.ndarray, pd.DataFrame]:
    """For each event: its participant's row, or -1 outside the population; and its terms."""
    key = f"{table.key}.participant"
    with context.source.blaming(f"{table.key}.events"):
        events = context.workspace.dataset(table.events)
    events.select(
        np.flatnonzero(context.meeting(f"{table.key}.events_where", events, table.events_where))
    )
    with context.source.blaming(key):
        ids = context.workspace.column(events, table.participant).values
        known = context.workspace.column(
            context.rows(table, table.data, None, ""), table.participant
        )
    if strangers := int((~pd.Index(ids).isin(known.values)).sum()):
        raise context.source.error(key, f"{strangers} events belong to nobody in {table.data}.")
    terms = {}
    for at, name in enumerate(table.terms):
        groups = context.groups(f"{table.key}.terms", events, name, MOST_TERMS)
        terms[at] = [groups.labels.get(code, UNCODED) for code in groups.codes.tolist()]
    return owners.get_indexer(ids), pd.DataFrame(terms)


def fill(context: Context, table: EventsTable) -> Filled:
    tally = Tally(context, table)
    cohort, key = tally.cohort(), f"{table.key}.participant"
    with context.source.blaming(key):
        column = context.workspace.column(cohort.data, table.participant)
    owners = pd.Index(column.values)
    if not owners.is_unique or column.absent.any():
        raise context.source.error(key, f"{table.data} needs one row for each {table.participant}.")
    rows, terms = _terms(context, table, owners)
    terms = terms[rows >= 0]
    lines: list[tuple[str, Ticket, Ticket]] = []

    def add(label: str, events: pd.DataFrame) -> None:
        counts = np.bincount(rows[events.index], minlength=len(owners)).astype(float)
        name = label.strip()
        lines.append(
            (label, cohort.indicator(name, counts > 0), cohort.measure(f"{name}: events", counts))
        )

    add("Any event", terms)
    for outer, within in terms.groupby(0):
        add(str(outer), within)
        for inner, events in within.groupby(1) if len(table.terms) > 1 else ():
            add(f"\N{EM SPACE}{inner}", events)
    tally.run()

    def cell(people: Ticket, events: Ticket, group: Key) -> str:
        figures = people.figures(group)
        return (
            f"{percent(figures)} [{events.figures(group)['sum']:,.0f}]"
            if figures.get("n")
            else NONE
        )

    groups = tally.groups | ({None: "All"} if table.total or not tally.by else {})
    header = [
        f"{label} (N = {lines[0][1].figures(own).get('n', 0):,.0f})"
        for own, label in groups.items()
    ]
    body = [
        (label, *(cell(people, events, own) for own in groups)) for label, people, events in lines
    ]
    said = ["Participants with at least one event, n (%) [number of events].", *tally.notes]
    return Filled(
        table,
        Grid(
            ("", *header), tuple(body), caption(table), notes(context, table, [tally.verdict], said)
        ),
    )

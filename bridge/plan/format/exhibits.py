"""`[[tables]]` and `[[figures]]`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bridge.plan.format.entry import Entry, Id, Level, Variable

Style = Literal[
    "n", "missing", "sum", "mean_sd", "mean_ci", "median_iqr", "range",
    "count", "percent", "fraction", "exact_ci", "categories",
]  # fmt: skip
Styles = Annotated[list[Style], Field(min_length=1)]
OF_INDICATORS = ("count", "percent", "fraction", "exact_ci")


class Exhibit(Entry):
    id: Id
    title: str
    section: str = ""
    notes: list[str] = []


class Selection(Entry):
    """Which rows. A part of a table or figure may set its own; its `where` adds to the whole's."""

    data: Id | None = None
    population: Id | None = None
    where: str = ""


class Row(Selection):
    label: str = ""
    variable: Variable | None = None
    condition: str | None = None
    show: Styles | None = None
    digits: int | None = Field(None, ge=0, le=10)
    effects: list[str] = []
    amber: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.variable and self.condition:
            raise ValueError("give a variable or a condition, not both")
        summarised = self.variable or self.condition
        if not summarised and (self.show or self.where or self.amber or self.data):
            raise ValueError("show, data, where and amber need a variable or a condition")
        if not (self.label or self.variable or self.effects):
            raise ValueError("the row needs a label")
        if self.condition and not set(self.show or ()) <= set(OF_INDICATORS):
            raise ValueError(f"a condition is shown as {', '.join(OF_INDICATORS)}")
        if self.amber and not 0 <= self.amber[0] <= self.amber[1] <= 100:
            raise ValueError("amber is two percentages, the lower first")
        return self


class Grouped(Selection):
    by: Variable | Literal[False] | None = None  # None is the plan's arm


class SummaryTable(Exhibit, Grouped):
    kind: Literal["summary"] = "summary"
    total: bool = False
    show: Styles | None = None
    level: Level = 95.0
    effect_columns: list[str] = []
    rows: Annotated[list[Row], Field(min_length=1)]


class EventsTable(Exhibit, Grouped):
    kind: Literal["events"]
    total: bool = False
    events: Id
    events_where: str = ""
    participant: Variable
    terms: Annotated[list[Variable], Field(min_length=1, max_length=2)]


class Count(Entry):
    label: str
    where: str = ""


class Box(Selection):
    label: str
    split: bool = False
    details: list[Count] = []
    aside: list[Count] = []


class Consort(Exhibit, Grouped):
    kind: Literal["consort"]
    boxes: Annotated[list[Box], Field(min_length=1, max_length=12)]

    @model_validator(mode="after")
    def _never_rejoins(self) -> Self:
        splits = [box.split for box in self.boxes]
        if splits != sorted(splits):
            raise ValueError("once a box is split, every later box must be")
        if self.boxes[-1].aside or any(box.split and box.aside for box in self.boxes):
            raise ValueError("an aside may only follow a box that is neither split nor last")
        return self


class Plot(Exhibit, Grouped):
    x_label: str = ""
    y_label: str = ""


class Curves(Plot):
    kind: Literal["kaplan-meier", "cumulative-incidence"]
    time: Variable
    event: Variable
    at: Annotated[list[Annotated[float, Field(ge=0)]], Field(min_length=2, max_length=15)]

    @model_validator(mode="after")
    def _increasing(self) -> Self:
        if self.at != sorted(set(self.at)):
            raise ValueError("the times in at must increase")
        return self


class Summaries(Plot):
    kind: Literal["box", "means", "proportions"]
    variable: Variable
    over: Variable | None = None
    panels: Variable | None = None


class ForestRow(Entry):
    label: str = ""
    effect: str | None = None
    population: Id | None = None


class Forest(Exhibit):
    kind: Literal["forest"]
    population: Id | None = None
    x_label: str = ""
    rows: Annotated[list[ForestRow], Field(min_length=1, max_length=60)]


Table = Annotated[SummaryTable | EventsTable, Field(discriminator="kind")]
Figure = Annotated[Consort | Curves | Summaries | Forest, Field(discriminator="kind")]

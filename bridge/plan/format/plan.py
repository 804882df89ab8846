"""The top of a plan file."""

from typing import Annotated, Literal

from pydantic import Field

from bridge.plan.format.analyses import Analysis, Levels
from bridge.plan.format.entry import Entry, Id, Variable
from bridge.plan.format.exhibits import Figure, Table
from bridge.plan.format.sample_sizes import SampleSize
from bridge.plan.scores import Score

NEWEST_FORMAT = 1


class Population(Entry):
    id: Id
    label: str
    where: str = ""
    arm: Variable | None = None  # its values take the place of the plan's arm


class Plan(Entry):
    format: Literal[1]
    title: str
    notes: list[str] = []
    simulated: bool = False
    dialect: Literal["stata", "spss"]
    arm: Variable
    levels: Levels = [95.0]
    p_values: bool = True
    data: Annotated[dict[Id, str], Field(min_length=1)]
    scores: list[Score] = []
    prepare: str | None = None
    populations: list[Population] = []
    analyses: list[Analysis] = []
    sample_sizes: list[SampleSize] = []
    tables: list[Table] = []
    figures: list[Figure] = []

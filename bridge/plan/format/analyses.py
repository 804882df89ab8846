"""`[[analyses]]`: commands or a built-in method, and the effects to report from them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bridge.plan.format.entry import Entry, Id, Level, Share, Variable

Variables = Annotated[list[Variable], Field(min_length=1)]
Levels = Annotated[list[Level], Field(min_length=1)]


class Effect(Entry):
    """A term; or statistics, or a table's cells; or under a bootstrap, a formula of others."""

    id: Id
    label: str = ""
    step: int | None = Field(None, ge=1)
    term: str | None = None
    table: str | None = None
    row: str | None = None
    estimate: str | None = None
    p_value: str | None = None
    formula: str | None = None
    scale: Literal["ratio", "percent"] | None = None
    digits: int | None = Field(None, ge=0, le=10)
    alpha: Share | None = None
    benefit: Literal["lower", "higher"] | None = None
    gate: str | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if [self.term, self.formula, self.estimate or self.p_value].count(None) != 2:
            raise ValueError("give one of term, formula, or estimate and p_value")
        if (self.table is None) != (self.row is None) or (self.table and self.term):
            raise ValueError("table and row go together, with estimate or p_value")
        if self.formula and (self.step or self.table):
            raise ValueError("a formula has no step or table")
        if self.scale == "ratio" and not (self.term or self.formula):
            raise ValueError('scale = "ratio" needs a term or a formula')
        if self.benefit and not (self.alpha and (self.term or self.formula)):
            raise ValueError("benefit needs alpha, and a term or a formula")
        return self


class Fallback(Entry):
    commands: str
    effects: list[Effect] = []


class Delta(Entry):
    add: float
    variables: Variables
    where: str = ""


class Imputation(Entry):
    variables: Variables
    predictors: list[Variable] = []
    factors: list[Variable] = []
    by: list[Variable] = []
    method: Literal["pmm", "regress"] = "pmm"
    sets: int = Field(20, ge=2, le=1000)
    cycles: int = Field(10, ge=1, le=1000)
    seed: int = Field(ge=0)
    deltas: list[Delta] = []


class Bootstrap(Entry):
    resamples: int = Field(1000, ge=20, le=100_000)
    strata: list[Variable] = []
    cluster: Variable | None = None
    seed: int = Field(ge=0)


class Incidence(Entry):
    time: Variable
    cause: Variable
    at: Annotated[list[float], Field(min_length=1)]


class Analysis(Entry):
    id: Id
    title: str = ""
    section: str = ""
    data: Id
    populations: list[Id] = []
    where: str = ""
    commands: str | None = None
    correlation: Annotated[list[Variable], Field(min_length=2, max_length=2)] | None = None
    cumulative_incidence: Incidence | None = None
    effects: list[Effect] = []
    levels: Levels | None = None
    fallback: Fallback | None = None
    imputation: Imputation | None = None
    bootstrap: Bootstrap | None = None

    @model_validator(mode="after")
    def _one_method(self) -> Self:
        if [self.commands, self.correlation, self.cumulative_incidence].count(None) != 2:
            raise ValueError("give one of commands, correlation and cumulative_incidence")
        extras = [part for part in (self.fallback, self.imputation, self.bootstrap) if part]
        if len(extras) > (self.commands is not None):
            raise ValueError("only one of fallback, imputation and bootstrap may go with commands")
        if self.effects and self.commands is None:
            raise ValueError("this method names its own effects")
        are_terms = self.effects and all(own.term or own.formula for own in self.effects)
        if (self.imputation or self.bootstrap) and not are_terms:
            raise ValueError("imputation and bootstrap need effects that are terms")
        spare = self.fallback.effects if self.fallback else []
        if not self.bootstrap and any(effect.formula for effect in (*self.effects, *spare)):
            raise ValueError("a formula needs a bootstrap; otherwise use nlcom")
        if spare and [effect.id for effect in spare] != [effect.id for effect in self.effects]:
            raise ValueError("the fallback's effects must have the same ids, in the same order")
        return self

    @property
    def effect_ids(self) -> list[str]:
        if self.cumulative_incidence:
            return [
                f"{side}-{time:g}".replace(".", "_")
                for time in self.cumulative_incidence.at
                for side in ("first", "second", "difference")
            ]
        return ["correlation"] if self.correlation else [effect.id for effect in self.effects]

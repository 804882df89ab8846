"""Command declarations. The parser, the error hints and the docs' table all read these."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from bridge.spec.errors import ScriptError
from bridge.stata.errors import StataError
from bridge.stata.language.options import Option, Options, declare
from bridge.stata.language.scanning import abbreviates, split
from bridge.stata.language.syntax import Call, Clauses, read_clauses

if TYPE_CHECKING:
    from bridge.stata.session import Session

Handler = Callable[[Call, "Session"], None]
# What a command changes, and so what is unknown afterwards if it could not be run.
Kind = Literal["model", "analysis", "data", "language"]


@dataclass(frozen=True)
class Command:
    spelling: tuple[str, ...]  # in Stata's notation for abbreviations; two words for `sts list`
    handler: Handler
    kind: Kind
    takes: frozenset[str]  # if, in, using, by and the kinds of weight; "raw" for no parsing
    options: tuple[Option, ...]
    cosmetic: tuple[Option, ...]
    equation_options: tuple[Option, ...] | None

    @property
    def name(self) -> str:
        return " ".join(self.spelling).lower()

    def parse(self, text: str) -> Call:
        if "raw" in self.takes:
            return Call(self.name, Clauses(text.strip()), Options([], self.name, ()))
        first, *others = [text] if self.equation_options is None else split(text, r"\|\|")
        clauses = read_clauses(first)
        equations = [self._equation(read_clauses(other), clauses) for other in others]
        for clause in clauses.given():
            if clause not in self.takes and not (clause == "weight" and "fweight" in self.takes):
                raise ScriptError(f"{clause} is not allowed with {self.name}, or not supported.")
        options = Options(
            clauses.options, self.name, self.options, self.cosmetic, ("at", "predict")
        )
        return Call(self.name, clauses, options, equations)

    def _equation(self, own: Clauses, shared: Clauses) -> tuple[str, Options]:
        """Keep an equation's own options, and pass the rest to the command."""
        declared = self.equation_options or ()
        kept: list[tuple[str, str | None]] = []
        for typed in own.options:
            is_own = any(abbreviates(typed[0], option.spelling) for option in declared)
            (kept if is_own else shared.options).append(typed)
        if twice := own.given().keys() & shared.given().keys():
            raise StataError(f"{twice.pop()} is given twice.")
        shared.condition = shared.condition or own.condition
        shared.span = shared.span or own.span
        shared.using = shared.using or own.using
        shared.weight = shared.weight or own.weight
        return own.text, Options(kept, self.name, declared)


COMMANDS: list[Command] = []


def command(
    names: str,
    kind: Kind,
    takes: str = "",
    options: str = "",
    cosmetic: str = "",
    equation_options: str | None = None,
) -> Callable[[Handler], Handler]:
    """Declare a command, under each of the comma-separated `names`.

    The handler must ask for every one of `options`. The `cosmetic` ones change only how Stata
    lays out its output, and are accepted without effect.
    """

    def register(handler: Handler) -> Handler:
        COMMANDS.extend(
            Command(
                tuple(name.split()),
                handler,
                kind,
                frozenset(takes.split()),
                declare(options),
                declare(cosmetic),
                None if equation_options is None else declare(equation_options),
            )
            for name in names.split(",")
        )
        return handler

    return register

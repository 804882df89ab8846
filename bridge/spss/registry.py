"""Command declarations."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from bridge.spss.session import Session
from bridge.spss.syntax import Call, Tokens

Handler = Callable[[Tokens, Session], None]
Procedure = Callable[[Call, Session], None]
# A procedure analyses the data. A transformation works case by case, and may stand in DO IF.
# A setting takes effect where it stands. A pass reads or replaces the data, which ends TEMPORARY.
Kind = Literal["procedure", "transformation", "setting", "pass"]


@dataclass(frozen=True)
class Command:
    name: str
    kind: Kind
    handler: Handler


COMMANDS: dict[str, Command] = {}


def command(names: str, kind: Kind) -> Callable[[Handler], Handler]:
    """Declare a command, under each of the comma-separated `names`. It must read every token."""

    def register(handler: Handler) -> Handler:
        for name in map(str.strip, names.split(",")):
            COMMANDS[name] = Command(name, kind, handler)
        return handler

    return register


def procedure(
    names: str, subcommands: str, *, cosmetic: str = "", first: str = "VARIABLES"
) -> Callable[[Procedure], Procedure]:
    """Declare a procedure. It is called afresh for each SPLIT FILE group.

    It must read all of its `subcommands` before it calls `session.analyse`. The `cosmetic` ones
    change only SPSS's layout. `first` is the subcommand whose name may be left out at the start.

        @procedure("PLUM", "LINK PRINT", cosmetic="FORMAT")
        def plum(call: Call, session: Session) -> None:
            listed = model_list(call.require("VARIABLES"), session.names)
            printed = call.keywords("PRINT", "TPARALLEL", cosmetic="PARAMETER SUMMARY")
            call.not_computed(*printed.among("TPARALLEL"))
            spec = Ordinal(..., weights=session.weights())
            session.analyse(call, spec, session.frame(spec), Display(...))
    """

    def register(run: Procedure) -> Procedure:
        def handler(tokens: Tokens, session: Session) -> None:
            run(Call(tokens, subcommands, cosmetic, first, session.names), session)

        command(names, "procedure")(handler)
        return run

    return register

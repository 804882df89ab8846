"""What `run`, `check` and `replay` return."""

import copy
import html
from dataclasses import dataclass, replace
from typing import Any

from bridge.compare.step import Event, Output, Step
from bridge.compare.verdict import EXIT_CODES, Verdict, worst
from bridge.report import document, terminal
from bridge.spec.errors import BridgeError


@dataclass(frozen=True, repr=False)
class Outcome:
    """A finished run. It prints as the command does; `to_dict` is what `--json` writes."""

    _events: tuple[Event, ...]
    _provenance: dict[str, Any]
    _checked: bool
    _error: BridgeError | None = None

    @property
    def _steps(self) -> list[Step]:
        return [event for event in self._events if isinstance(event, Step)]

    @property
    def verdict(self) -> Verdict | None:
        """The worst step's verdict; None after `run`, which compares nothing."""
        if not self._checked:
            return None
        return (
            "error" if self._error else worst(step.verdict or "unchecked" for step in self._steps)
        )

    @property
    def exit_code(self) -> int:
        """0 agree, 1 differ, 2 error, 3 unchecked. After `run`, 0 if every step was done."""
        if self._error:
            return EXIT_CODES["error"]
        shortfalls = worst(["agree", *(step.shortfall or "agree" for step in self._steps)])
        return EXIT_CODES[self.verdict or shortfalls]

    def to_dict(self) -> dict[str, Any]:
        return document.build(
            self.verdict, copy.deepcopy(self._provenance), self._events, self._error
        )

    def _report(self) -> str:
        """The printed text, less the script's own output, which may show single rows."""
        kept = tuple(event for event in self._events if not isinstance(event, Output))
        stopped = f"\nError: {self._error}" if self._error else ""
        return f"{replace(self, _events=kept)!r}{stopped}\n"

    def __repr__(self) -> str:
        body = "".join(map(terminal.render_event, self._events))
        return (body + terminal.render_summary(self.verdict, self._events)).strip("\n")

    def _repr_html_(self) -> str:
        return f'<pre style="line-height: 1.25">{html.escape(repr(self))}</pre>'

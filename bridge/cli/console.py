"""Show a run as it happens."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.text import Text

from bridge.compare.step import Event
from bridge.report import terminal
from bridge.report.wording import printable
from bridge.spec import progress

_COLOURS = {"agree": "green", "differ": "red", "error": "red", "unchecked": "yellow"}
QUIET_SECONDS = 5.0  # between progress lines, where there is no terminal to redraw


class Screen:
    def __init__(self) -> None:
        self._out = Console(soft_wrap=True, highlight=False)
        self._errors = Console(stderr=True)
        self._status = self._errors.status("")
        self._spinning = False
        self._step, self._last_word = "", time.monotonic()

    def print(self, text: str) -> None:
        self._stop()
        shown = Text(text)
        for verdict, colour in _COLOURS.items():
            shown.highlight_regex(rf"(?m)^Verdict: {verdict}$|^  {verdict} ", f"bold {colour}")
        self._out.print(shown, end="")
        self._last_word = time.monotonic()

    def event(self, event: Event) -> None:
        self.print(terminal.render_event(event))

    def _stop(self) -> None:
        if self._spinning:
            self._status.stop()
            self._spinning = False

    def _progress(self, text: str) -> None:
        if text.startswith("line "):
            self._step = text.partition(":")[0]
        else:
            text = f"{self._step}: {text}"
        text = printable(text)[:76]
        waited = time.monotonic() - self._last_word
        if self._errors.is_terminal:
            self._status.update(Text(text))
            if waited > 0.3 and not self._spinning:
                self._status.start()
                self._spinning = True
        elif waited > QUIET_SECONDS:
            print(f"... {text}", file=sys.stderr, flush=True)
            self._last_word = time.monotonic()

    @contextmanager
    def showing_progress(self) -> Iterator[None]:
        try:
            with progress.heard_by(self._progress):
                yield
        finally:
            self._stop()

"""The text of a plan file, for errors that name a key and its line."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from bridge.spec.errors import BridgeError


class PlanError(BridgeError):
    """A plan file that cannot be read, or that does not fit its data."""


@dataclass(frozen=True)
class Source:
    """A key is written `analyses[2].effects[1].term`, counting from 1."""

    name: str
    text: str

    def parse(self) -> dict[str, Any]:
        try:
            return tomllib.loads(self.text)
        except tomllib.TOMLDecodeError as failure:
            cause, _, where = str(failure).rpartition(" (at ")
            line = re.match(r"line (\d+)", where)
            error = PlanError(
                f"not valid TOML{'' if line else ', or truncated'}: {cause[:1].lower()}{cause[1:]}."
            )
            error.locate(self.name, int(line[1]) if line else len(self.text.splitlines()))
        except RecursionError:
            error = PlanError("lists or tables are nested too deep.")
            error.locate(self.name, None)
        raise error

    def _span(self, key: str) -> tuple[int, int]:
        """As near as a search of the text gets. tomllib keeps no positions."""
        start, end, path = 0, len(self.text), ""
        for name, number in re.findall(r"([^.\[\]]+)(?:\[(\d+)\])?", key):
            path = f"{path}\\.{re.escape(name)}" if path else re.escape(name)
            header = re.compile(rf"^[ \t]*\[\[?\s*{path}\s*\]", re.MULTILINE)
            starts = [found.start() for found in header.finditer(self.text, start, end)]
            at = int(number or 1) - 1
            if at < len(starts):
                start, end = starts[at], [*starts, end][at + 1]
            elif found := re.compile(rf"(?<![\w.]){re.escape(name)}\s*=").search(
                self.text, start, end
            ):
                start = found.start()
                # In a list of inline tables, each starts a line.
                entries = list(re.compile(r"(?m)^[ \t]*\{").finditer(self.text, start, end))
                opens = re.compile(r"[^\n]*=\s*\[\s*\n").match(self.text, start)
                if number and opens and at < len(entries):
                    start = entries[at].start()
                    end = entries[at + 1].start() if at + 1 < len(entries) else end
        return start, end

    def line(self, key: str) -> int:
        return self.text.count("\n", 0, self._span(key)[0]) + 1

    def first_line_of_text(self, key: str) -> int:
        """TOML drops the newline that follows an opening triple quote."""
        opening = re.compile(r"""[^=]*=\s*('''|\"\"\")\r?\n""")
        return self.line(key) + bool(opening.match(self.text, self._span(key)[0]))

    def error(self, key: str, cause: str, hint: str | None = None) -> PlanError:
        error = PlanError(f"{key}: {cause}", hint=hint)
        error.locate(self.name, self.line(key))
        return error

    @contextmanager
    def blaming(self, key: str, lead: str = "") -> Iterator[None]:
        """Bad input met in here is this key's, unless it is already another's."""
        try:
            yield
        except BridgeError as error:
            if isinstance(error, PlanError) and error.file:
                raise
            raise self.error(key, lead + error.cause, error.hint) from None

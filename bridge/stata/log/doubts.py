"""Why our data may no longer be Stata's. A difference from the log then proves nothing."""

import re
from collections.abc import Iterable

_RANDOM = re.compile(
    r"\b(r(uniform\w*|normal|binomial|poisson|gamma|beta|chi2|t|exponential)|uniform)\("
)


class Doubts:
    def __init__(self) -> None:
        self._all = ""
        self._variables: dict[str, str] = {}
        self._saved = False  # doubtful data were saved, and may be loaded again

    def about(self, variables: Iterable[str]) -> str:
        own = (self._variables[name] for name in variables if name in self._variables)
        return self._all or next(own, "")

    def cast(self, reason: str) -> None:
        self._all = self._all or reason

    def saved(self) -> None:
        self._saved |= bool(self._all or self._variables)

    def loaded(self) -> None:
        if not self._saved:
            self._all, self._variables = "", {}

    def made(self, names: Iterable[str], command: str, text: str, line: int) -> None:
        """These variables were given values by a command."""
        words = re.findall(r"\w+", text)
        reason = next((self._variables[word] for word in words if word in self._variables), "")
        if _RANDOM.search(text):
            reason = f"line {line} draws random numbers"
        elif command == "predict":
            reason = f"line {line} predicts from wherever each optimiser stopped"
        for name in names:
            if reason:
                self._variables[name] = reason
            else:
                self._variables.pop(name, None)

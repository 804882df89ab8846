"""A script's analyses as one R script that runs by itself."""

from pathlib import Path

from bridge.r.script import ScriptWriter, function_name, library_code
from bridge.spec.request import Request

SCRIPT_NAME = "analysis.R"
_HEADER = """\
# Written by trialbridge. Run it with: Rscript analysis.R
#
# The analyses are at the end of this file, below the functions that they call. Each reads
# stepN.csv, which holds its rows after the do-file's data steps, and stepN.json, which gives
# your own name for each column's alias. Ratios are printed as coefficients, on the log scale.

data_folder <- local({
  script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
  script <- gsub("~+~", " ", script, fixed = TRUE)  # how Rscript passes a space
  if (length(script) == 1) dirname(script) else "."
})
"""


class Translation:
    """Collects the very code that the worker runs."""

    def __init__(self, folder: Path) -> None:
        self._writer = ScriptWriter(folder)
        self._functions: list[str] = []
        self.steps: list[str] = []

    def add(self, request: Request) -> None:
        self._functions.append(function_name(request.spec))
        self.steps.append(
            f"{self._writer.write_step(request)}print_step(step{request.step}, data)\n"
        )

    def write(self) -> None:
        parts = [_HEADER, library_code(self._functions), "# ==== The analyses ====\n", *self.steps]
        (self._writer.folder / SCRIPT_NAME).write_text("\n".join(parts), encoding="utf-8")

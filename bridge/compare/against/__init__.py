"""Another program's table of terms, estimates and standard errors, for `check --against`."""

from pathlib import Path

from bridge.compare.against.blocks import Block, blocks_of
from bridge.compare.against.reading import Reading
from bridge.compare.against.sheets import read_sheets
from bridge.compare.step import Step
from bridge.spec.parts import Predictor
from bridge.spec.postestimation import FitRef
from bridge.spec.printed import Printed
from bridge.spec.request import find

__all__ = ["Against"]
_HEADINGS = (
    "Head the columns term, estimate and se; B, Coefficient, HR, Std. Error and the like do too."
)
_ADD_LINES = "Add a column headed line, with the script's line for each row's command."


class Against:
    """A Witness. It hears only of the steps that were fitted, and numbers those."""

    key = "against"

    def __init__(self, path: Path) -> None:
        """Reads the whole file. Raises a DataError that names the file and the line."""
        self.name = path.name
        sheets, self.notes = read_sheets(path)  # notes on the file as a whole, for the record
        self._blocks: list[Block] = []
        for sheet in sheets:
            found = blocks_of(sheet)
            self._blocks += found
            self.notes += [f"{sheet.name} has no table of estimates."] * (not found)
        if not self._blocks:
            cause = "no row has headings for both an estimate and a standard error."
            raise sheets[0].error(None, cause, _HEADINGS)
        if len(self._blocks) > 1:
            for block in (block for block in self._blocks if block.key is None):
                cause = "the file has several tables, and nothing says which step this one is for."
                raise block.sheet.error(block.line, cause, _ADD_LINES)
        self._taken: dict[int, int] = {}  # the script's line, by the block's position
        self._steps = self._models = 0

    def printed(self, step: Step) -> Printed | None:
        """The file's figures for a step, from its `display`, `place` and `results["python"]`.

        None if the file is not about this step. How the figures were read is added to
        `step.notes`, and whatever could not be compared is in the result's `unread`. Raises a
        DataError if the same rows could be for two steps.
        """
        result = step.results.get("python")
        has_terms = result is not None and bool(result.terms)
        is_model = not any(find(FitRef, step.spec)) and any(find(Predictor, step.spec))
        self._steps += 1
        self._models += is_model
        keys: list[tuple[str, int] | None] = [("step", self._steps)]
        keys += [("model", self._models), None] * is_model
        keys += [("line", step.line)] * (has_terms or is_model)
        mine = [at for at, block in enumerate(self._blocks) if block.key in keys]
        if not mine:
            step.notes += [f"{self.name} has no rows for this step."] * has_terms
            return None
        block = self._take(mine, step)
        if result is None or step.display is None or not has_terms:
            unread = f"{block.where}: this step has no estimates to compare with those rows."
            return Printed(self.name, unread=(unread,), whole=False)
        reading = Reading(block, self.name, step.spec, step.display, result)
        step.notes += reading.notes
        return reading.printed

    def _take(self, positions: list[int], step: Step) -> Block:
        """A line in a loop takes its blocks in order."""
        for at in positions:
            if at not in self._taken:
                self._taken[at] = step.line
                return self._blocks[at]
        block, earlier = self._blocks[positions[-1]], self._taken[positions[-1]]
        if earlier == step.line:
            cause = f"line {earlier} of the script gives more tables than the file has for it."
            hint = (
                "Say which is meant with a column headed model: 1 for the script's first, and"
                " so on."
            )
        else:
            cause = (
                f"the script fits models on lines {earlier} and {step.line}, and nothing says "
                "which these rows are for."
            )
            hint = _ADD_LINES
        raise block.sheet.error(block.line, cause, hint)

    def unused(self) -> list[str]:
        """A sentence for each block of rows that no step took. Each leaves the run unchecked."""
        left = [block for at, block in enumerate(self._blocks) if at not in self._taken]
        return [f"{block.where}: these rows were not compared, as {_why(block)}." for block in left]


def _why(block: Block) -> str:
    if block.key is None:
        return "the script fitted no model"
    return (
        f"no table of estimates from {block.key[0]} {block.key[1]} of the script was left for them"
    )

"""`[[scores]]`: instrument scores, added to a data set before the preparation script runs."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from pydantic import Field

from bridge.data.dataset import Column, Dataset
from bridge.plan.scores.aclf import Aclf
from bridge.plan.scores.convert import Convert
from bridge.plan.scores.inputs import Inputs
from bridge.plan.scores.liver import ChildPugh, Meld
from bridge.plan.scores.scales import Scale, Total
from bridge.plan.scores.tables import Lookup, Weights
from bridge.spec.errors import DataError

__all__ = ["Score", "add_score"]

Score = Annotated[
    Scale | Total | Lookup | Weights | Convert | Meld | ChildPugh | Aclf,
    Field(discriminator="kind"),
]


def add_score(score: Score, data: Dataset, find_file: Callable[[str], Path]) -> None:
    """Add the score's columns, or raise and add none."""
    outputs = score.compute(Inputs(data, find_file))
    taken = {name.lower(): name for name in data.columns}  # SPSS ignores case
    for output in outputs:
        if clash := taken.get((score.name + output.suffix).lower()):
            raise DataError(
                f"The data already have a variable called {clash}.",
                hint="Give the score another name.",
            )
    for output in outputs:
        name, label_set = score.name + output.suffix, ""
        if output.value_labels:
            label_set = name
            while label_set in data.value_labels:
                label_set += "_"
            data.value_labels[label_set] = dict(output.value_labels)
        label = f"{score.label or score.name}: {output.detail}" if output.detail else score.label
        data.set(name, Column(output.values, "double", label, label_set))

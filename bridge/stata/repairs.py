"""Slips in published code, and the valid line that each one meant."""

from bridge.data.dataset import Dataset
from bridge.spec.analyst import Repair


def propose(text: str, data: Dataset) -> Repair | None:
    return None

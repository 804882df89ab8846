"""What the terminal and the pages say in the same words."""

import re
from collections.abc import Sequence

from bridge.compare.step import (
    Step,
)
from bridge.report.provenance import SHARED, SHARED_IN_PLAN, SHARED_IN_REPLAY, SHARED_IN_SPSS
from bridge.spec.analyst import Place
from bridge.spec.multilevel import GeneralisedMixed

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """A label must not be able to steer the terminal."""
    return _CONTROL_CHARACTERS.sub("?", text)


def where(place: Place) -> str:
    text = f"{place.file}, line {place.line}" if place.line else place.file
    return f"{text} ({place.part})" if place.part else text


def is_spss(step: Step) -> bool:
    """The engines' names are Stata's, so only SPSS gives a step names of its own."""
    return step.display is not None and step.display.rename is not None


def caveats_of(step: Step) -> list[str]:
    """What someone who signs should not have to scroll back for."""
    if step.verdict != "agree":
        return [step.explanation] if step.explanation else []
    caveats = ["It was repaired."] * bool(step.place.repair)
    if infinite := [
        term.name for term in step.results["python"].terms if term.status == "infinite"
    ]:
        caveats.append(f"Both engines find no finite estimate of {', '.join(infinite)}.")
    if isinstance(step.spec, GeneralisedMixed) and step.package is None:
        caveats.append("R's package failed, so it rests on the same-method comparison alone.")
    return caveats


def shared_by(steps: Sequence[Step]) -> str:
    if any(step.outside and step.outside.key == "log" for step in steps):
        return SHARED_IN_REPLAY
    if any(step.place.part for step in steps):
        return SHARED_IN_PLAN
    return SHARED_IN_SPSS if any(map(is_spss, steps)) else SHARED

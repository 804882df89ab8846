"""What a Spec means in plain statistical English, with every convention that it states."""

from bridge.report.pages.meaning import (  # noqa: F401  (each registers its Specs)
    descriptive,
    effects,
    likelihood,
    multilevel,
    planning,
    postestimation,
    regression,
    survival,
)
from bridge.report.pages.meaning.parts import DESCRIBERS, Meaning
from bridge.spec.display import Display


def explain(spec: object, display: Display) -> Meaning:
    """A Spec that has no description is known by its Display alone."""
    if type(spec) not in DESCRIBERS:
        return Meaning(f"{display.title}.", list(display.facts))
    meaning = DESCRIBERS[type(spec)](spec)
    conventions = [(label, text) for label, text in meaning.conventions if text]
    # A front end knows things that the Spec does not, such as the value behind a level's code.
    stated = [
        f"{label}: {text}"
        for label, text in display.facts
        if not any(label == own and text.lower() in said.lower() for own, said in conventions)
    ]
    if stated:
        conventions.append(("As specified", "; ".join(stated)))
    return Meaning(meaning.sentence, conventions)

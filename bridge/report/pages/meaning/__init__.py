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
from bridge.spec.result import Result

_IN_THE_SPEC = ("Family", "Link", "Information", "Variance", "Integration", "Limits", "DF method")


def _settled(text: str, result: Result) -> str:
    if text != postestimation.AS_THE_MODEL or not (result.terms or result.statistics):
        return text
    if "F" in result.statistics or any(term.df is not None for term in result.terms):
        return "t and F, on the model's residual degrees of freedom"
    return "Normal and chi-squared"


def explain(spec: object, display: Display, result: Result) -> Meaning:
    """A Spec that has no description is known by its Display alone."""
    if type(spec) not in DESCRIBERS:
        return Meaning(f"{display.title}.", list(display.facts))
    meaning = DESCRIBERS[type(spec)](spec)
    conventions = [(label, _settled(text, result)) for label, text in meaning.conventions if text]
    # A front end knows things that the Spec does not, such as the value behind a level's code.
    stated = [
        f"{label}: {text}"
        for label, text in display.facts
        if label not in _IN_THE_SPEC
        and not any(label == own and text.lower() in said.lower() for own, said in conventions)
    ]
    if stated:
        conventions.append(("As specified", "; ".join(stated)))
    return Meaning(meaning.sentence, conventions)

"""Words for the parts that Specs share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar, get_type_hints

from bridge.spec.parts import Categorical, Predictor, Sandwich, Term, Weights
from bridge.spec.request import find

Convention = tuple[str, str]  # a label and its text; one with no text is left out
TIMES = " \N{MULTIPLICATION SIGN} "


@dataclass(frozen=True)
class Meaning:
    sentence: str
    conventions: list[Convention]


Describer = TypeVar("Describer", bound=Callable[[Any], Meaning])
DESCRIBERS: dict[type, Callable[[Any], Meaning]] = {}


def describes(function: Describer) -> Describer:
    """Register a function for the type of its argument `spec`."""
    DESCRIBERS[get_type_hints(function)["spec"]] = function
    return function


class Words(dict[Any, str]):
    """A keyword that needs no rewording stands for itself."""

    def __missing__(self, key: object) -> str:
        return str(key)


FAMILIES = Words(gaussian="normal", poisson="Poisson", nbinomial="negative binomial")
LINKS = Words(cloglog="complementary log-log", loglog="negative log-log", logc="log-complement")
_STSET = Words(_t="stset's time _t", _t0="stset's entry _t0", _d="stset's failure _d")
_BASES = Words(first="its lowest level", last="its highest level", frequent="its commonest level")
_WEIGHTS = Words(
    frequency="each row stands for that many observations",
    analytic="rescaled to a mean of 1",
    sampling="inverse probabilities of selection",
)
_FACTORS = Words({
    "g/(g-1)": "small-sample factor G/(G-1)",
    "(n-1)/(n-k) * g/(g-1)": f"small-sample factor (N-1)/(N-k){TIMES}G/(G-1)",
    "none": "no small-sample factor",
})  # fmt: skip


def name(variable: str) -> str:
    """A column that a front end derived has a name such as `$event`."""
    return f"the {variable[1:]} variable" if variable.startswith("$") else _STSET[variable]


def listed(items: Iterable[str]) -> str:
    *others, last = [item for item in items if item] or [""]
    return f"{', '.join(others)} and {last}" if others else last


def names(variables: Iterable[str]) -> str:
    return listed(map(name, variables))


def clauses(*parts: object) -> str:
    """The parts that are text, so `flag and "words"` counts only if the flag is set."""
    return "; ".join(part for part in parts if part and isinstance(part, str))


def number(value: float) -> str:
    return f"{value:.10g}"


def terms(of: Iterable[Term]) -> str:
    return listed(TIMES.join(name(part.variable) for part in term.parts) for term in of)


def on(predictor: Predictor) -> str:
    return f"on {terms(predictor.terms)}" if predictor.terms else "with no covariates"


def _reference(factor: Categorical) -> str:
    if factor.only is not None:
        return f"as the indicator of level {factor.only}"
    if factor.base is None:
        return "with a column for every level, any redundant one being omitted"
    return f"against {'level ' * isinstance(factor.base, int)}{_BASES[factor.base]}"


def factors(*within: object) -> Convention:
    found = dict.fromkeys(find(Categorical, within))
    return "Factors", clauses(*(f"{name(f.variable)} {_reference(f)}" for f in found))


def offsets(predictor: Predictor) -> str:
    return clauses(
        predictor.offset and name(predictor.offset),
        predictor.exposure and f"the log of the exposure, {name(predictor.exposure)}",
    )


def design(predictor: Predictor, *more: object, implicit: bool = False) -> list[Convention]:
    """`implicit`: cutpoints or a baseline hazard stand in for the constant."""
    return [
        factors(predictor, *more),
        ("Constant", "" if predictor.constant or implicit else "None"),
        ("Offset", offsets(predictor)),
    ]


def weights(of: Weights | None) -> Convention:
    if of is None:
        return "Weights", ""
    return "Weights", f"{of.kind.capitalize()} weights in {name(of.variable)}: {_WEIGHTS[of.kind]}"


def errors(sandwich: Sandwich | None, basis: str, units: str = "rows") -> Convention:
    if sandwich is None:
        return "Standard errors", f"Model-based, from {basis}"
    if sandwich.cluster:
        units = f"clusters of {name(sandwich.cluster)}"
    factor = _FACTORS[sandwich.factor]
    return "Standard errors", f"Robust (sandwich) over the G {units}, with {basis}; {factor}"


def limits(level: float, how: str = "Wald, from the normal distribution") -> Convention:
    return "Confidence limits", f"{number(level)}%, {how}"


def trials(of: str | int | None) -> Convention:
    return "Trials", "" if of is None else f"The outcome counts successes out of {name(str(of))}"


def complete(variables: Iterable[str]) -> Convention:
    text = names(variables)
    return "Complete cases", text and f"A row must also have a value of {text}"


def by(variables: Iterable[str]) -> str:
    text = names(variables)
    return text and f", by {text}"

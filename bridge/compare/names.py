"""Match the row labels of another program's table to our terms. No figure has a say in it."""

import itertools
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from bridge.spec.blocks import Coding
from bridge.spec.display import Display
from bridge.spec.printed import Figure, PrintedTerm
from bridge.spec.request import find
from bridge.spec.result import Result

NO_ROW = "has no row for"  # of a term that no label matches
_CONSTANTS = ("cons", "intercept", "constant", "const")
_SYNONYMS = {
    "var(Residual)": ("residual",), "(Scale)": ("scale",), "/lnalpha": ("lnalpha",),
}  # fmt: skip
_NOT_A_COEFFICIENT = re.compile(r"/|(var|cov|sd|corr)\(")
_MOST_SPELLINGS = 5_000  # of one interaction
Level = tuple[str, str]  # a value as text, and its label


@dataclass(frozen=True)
class Row(PrintedTerm):
    """It keeps its own words, so that it can be matched afresh to a refit's terms."""

    label: str = ""
    headings: tuple[str, ...] = ()  # the rows above that have no figures, nearest first
    ratio: bool = False  # its table shows coefficients as ratios
    error_of_log: bool = False  # and gives the standard error of their logarithms
    shown: Figure | None = None  # the estimate as it stands in the table
    line: int = 0


def _key(text: str) -> str:
    """Signs and points stay, since `<65`, `-1` and `1.5` need them."""
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").casefold()
    text = re.sub(r"\b(?:as\.factor|factor|c)\(([\w.]+)\)(?:\[t\.)?", r"\1 ", text)
    text = re.sub(r"(?<=\w)\((\d+)\)", r"{\1}", text)  # SPSS's column number, not a value
    text = re.sub(r"(?<=\S)\s+(?:by|x)\s+(?=\S)|\bc\.(?=\w)", " ", text)
    text = re.sub(r"\b(\d+)(?:bn|b|o)\.", r"\1.", text)
    return re.sub(r"""[\s\[\]()=:*#,"'_`\u00d7\u200b]""", "", text)


def coded_levels(display: Display, variable: str) -> list[Level]:
    """A contrast-coded factor's levels in order, from the display's account of its coding."""
    fact = dict(display.facts).get(f"Coding of {variable}", "")
    if listed := re.fullmatch(r"\w+, (?:reference|omitted category) (.*?); \(1\) = (.*)", fact):
        texts = [listed[1], *re.split(r", \(\d+\) = ", listed[2])]
    else:
        texts = fact.partition(", over ")[2].split(", ") if fact else []
    described = [re.fullmatch(r"([-\d.e+]+) \((.*)\)", text) for text in texts]
    levels = [(m[1], m[2]) if m else (t, t) for m, t in zip(described, texts, strict=True)]
    numeric = all(as_number(value) is not None for value, _ in levels)
    return sorted(levels, key=lambda level: float(level[0]) if numeric else level[0].casefold())


def as_number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


class Names:
    """The ways in which SPSS, SAS, R or a paper would write each of a result's terms."""

    def __init__(self, spec: object, display: Display, result: Result) -> None:
        self.display, self.terms = display, {term.name: term for term in result.terms}
        self.codings = {str(coding.variable): coding for coding in find(Coding, spec)}
        self.columns: dict[str, list[str]] = defaultdict(list)  # each factor's estimated levels
        for term in result.terms:
            for variable, value in filter(None, map(self._level, self._parts(term.name))):
                if term.status != "omitted" and value not in self.columns[variable]:
                    self.columns[variable].append(value)
        # From the surest kind of spelling to the loosest.
        self.tiers: list[dict[str, set[str]]] = [defaultdict(set) for _ in range(3)]
        for name in self.terms:
            self.tiers[0][_key(name)].add(name)
            for tier, loose in ((1, False), (2, True)):
                for key in self._spellings(name, loose):
                    self.tiers[tier][key].add(name)

    def _parts(self, name: str) -> list[str]:
        return [name] if _NOT_A_COEFFICIENT.match(name) else re.split(r"#| ?\* ?| by ", name)

    def _level(self, part: str) -> tuple[str, str] | None:
        if found := re.fullmatch(r"(\d+)\.(.+)", part):
            return found[2], found[1]
        found = re.fullmatch(r"\[(.+?) ?= ?(.*)\]", part)
        return (found[1], found[2]) if found else None

    def _label(self, variable: str, value: str) -> str:
        number = as_number(value)
        labels = self.display.labels.get(variable, {})
        return value if number is None else labels.get(number, value)

    def _of_part(self, part: str, loose: bool) -> set[str]:
        numbered = re.fullmatch(r"(.+)\((\d+)\)", part)
        variable, column = (numbered[1], int(numbered[2])) if numbered else (part, 1)
        level: Level | None = None
        if (coding := self.codings.get(variable)) is not None:
            levels = coded_levels(self.display, variable)
            others = levels[: coding.reference - 1] + levels[coding.reference :]
            if coding.scheme in ("indicator", "simple", "deviation") and column <= len(others):
                level = others[column - 1]
            ways = {f"{variable}({column})", *[variable] * (len(others) == 1)}
        elif (found := self._level(part)) is not None:
            variable, value = found
            level, estimated, ways = (value, self._label(*found)), self.columns[variable], set()
            if value in estimated:
                ways.add(f"{variable}({estimated.index(value) + 1})")
                ways.update([variable] * (len(estimated) == 1))
        else:
            variable = part.removeprefix("c.")
            ways, labels = {variable}, self.display.labels.get(variable, {})
            if loose and (not labels or set(labels) == {0, 1}):  # others make 0/1 a factor
                level = ("1", labels.get(1, "1"))
                ways.add(f"{variable}(1)")
        if level is not None:
            value, label = level
            ways |= {f"{variable} {value}", f"{value}.{variable}", f"{variable} {label}"}
            ways.update([label] * (loose and label != value))
        return set(map(_key, ways))

    def _spellings(self, name: str, loose: bool) -> Iterator[str]:
        if _key(name) in _CONSTANTS:
            yield from _CONSTANTS
        elif name in _SYNONYMS or _NOT_A_COEFFICIENT.match(name):
            yield from _SYNONYMS.get(name, [_key(name.lstrip("/"))])
        else:
            parts = [sorted(self._of_part(part, loose)) for part in self._parts(name)]
            orders = itertools.permutations(parts)
            every = ("".join(ways) for order in orders for ways in itertools.product(*order))
            yield from itertools.islice(every, _MOST_SPELLINGS)

    def candidates(self, row: Row) -> set[str]:
        """The terms that a row could mean. It is matched only if there is exactly one."""
        if row.label in self.terms:
            return {row.label}
        labels = [row.label, re.split(r"\s+(?:vs\.?|versus|v)\s", row.label)[0]]
        for tier in self.tiers:
            for label in labels:
                for heading in ("", *row.headings):
                    if found := tier.get(_key(f"{heading} {label}")):
                        return found
        return set()

    def _cutpoints(self, rows: Sequence[Row]) -> dict[int, str]:
        """`mild|moderate` and `[y = 1]` go by their order, if all of them are there."""
        threshold = rf"[^|]+\|[^|]+|\[{re.escape(self.display.outcome)} ?=.*\]"
        theirs = [at for at, row in enumerate(rows) if re.fullmatch(threshold, row.label)]
        ours = [n for n in self.terms if re.fullmatch(rf"/cut\d+|{threshold}", n)]
        if len(theirs) != len(ours) or {rows[at].label for at in theirs} & set(ours):
            return {}
        return dict(zip(theirs, ours, strict=True))

    def match(self, rows: Sequence[Row]) -> tuple[Row, ...]:
        """Each row under our name for it, or else its own, and on its term's scale."""
        cutpoints, matched = self._cutpoints(rows), []
        for at, row in enumerate(rows):
            found = {cutpoints[at]} if at in cutpoints else self.candidates(row)
            name = min(found) if len(found) == 1 else row.label
            term = self.terms.get(name)
            plain = term.role != "coefficient" if term else _NOT_A_COEFFICIENT.match(name)
            eform, estimate = row.ratio and not plain, row.shown
            if eform and row.error_of_log and estimate and estimate.value > estimate.rounding:
                low, high = (math.log(estimate.value + s * estimate.rounding) for s in (-1, 1))
                eform, estimate = False, Figure((low + high) / 2, (high - low) / 2)
            matched.append(replace(row, name=name, eform=eform, estimate=estimate))
        return tuple(matched)

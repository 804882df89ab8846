"""Match printed rows to our terms, through value labels and Stata's ways of shortening names."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from bridge.stata.log.outline import Item
from bridge.stata.stored import term_key

Labels = Mapping[str, Mapping[float, str]]
_SPREAD = re.compile(r"(?:(.+?): ?)?(var|sd|cov|corr)\((.+?)(?:\[(.+)\])?\)(?:\(\d+\))?")
_VERSUS = re.compile(r"\((.+?) vs (.+?)\)(?=[\s#]|$)")
_MOST_READINGS = 5000


def shortens(printed: str, full: str) -> bool:
    """`causeNUM~C` for a name, and `Appointment by Em..` for a label."""
    full = full.strip()
    if printed == full or (printed.endswith("..") and full.startswith(printed[:-2].rstrip())):
        return True
    start, tilde, end = printed.partition("~")
    return (
        bool(tilde) and len(full) >= len(printed) and full.startswith(start) and full.endswith(end)
    )


def _key(name: str) -> str:
    compared, at, cell = name.partition("@")
    return term_key(compared) + at + (cell and term_key(cell))


class Namer:
    """Rows that were shortened to the same text are told apart by their order."""

    def __init__(
        self, terms: Sequence[str], labels: Labels, variables: Iterable[str], outcome: str = ""
    ) -> None:
        self.terms, self.labels, self.outcome = terms, labels, outcome
        self._by_key = {_key(name): name for name in terms}
        self._order = {name: at for at, name in enumerate(terms)}
        words = re.findall(r"(?<!\w)[^\W\d]\w*", " ".join(terms))
        self._variables = list(dict.fromkeys([*words, *variables, *labels]))
        self._used: set[str] = set()

    def names(self, items: Sequence[Item]) -> list[str | None]:
        """Ours; or if we have no such term, what we would call it; or None if that is unknown."""
        names = []
        for _, run in itertools.groupby(items, lambda item: (item.equation, item.factor)):
            block = list(run)
            # Before Stata 13, and under nofvlabel, a level is shown by its number.
            ways = [[self._readings(item, way) for item in block] for way in (True, False)]
            best = max(ways, key=lambda way: sum(bool(self._ours(each)) for each in way))
            names += [self._choose(readings) for readings in best]
        return names

    def _ours(self, readings: list[str]) -> list[str]:
        found = {self._by_key[key] for key in map(_key, readings) if key in self._by_key}
        return sorted(found, key=self._order.__getitem__)

    def _choose(self, readings: list[str]) -> str | None:
        ours = self._ours(readings)
        name = next(iter([name for name in ours if name not in self._used] or ours or readings), "")
        self._used.add(name)
        return name or None

    def _readings(self, item: Item, labelled: bool) -> list[str]:
        if spread := _SPREAD.fullmatch(item.label):
            return self._spreads(item, spread, labelled)
        if item.factor:
            cells = self._cells(item.factor, item.label, labelled)
        else:
            cells = self._spelled_out(item.label)
        equation = item.equation
        if equation.startswith("Residual") or equation == "/":
            equation = ""
        if not equation or item.label.startswith("/"):
            return cells
        named = [f"{each}:{cell}" for each in self._spelled_out(equation) for cell in cells]
        if shortens(equation, self.outcome):
            return cells + named
        return named + self._spelled_out(equation) * (item.label == "_cons")  # cut1, as of old

    def _in_full(self, printed: str) -> list[str]:
        if "~" not in printed:
            return [printed]
        return [name for name in self._variables if shortens(printed, name)]

    def _spelled_out(self, label: str) -> list[str]:
        """A row that names its own term: `age`, `1.cc`, `c.age#c.age`, or xi's `_Iarm_2`."""
        if (xi := re.fullmatch(r"_I(\w+)_(\d+)", label)) and label not in self.terms:
            return [f"{xi[2]}.{name}" for name in self._variables if name.startswith(xi[1])]
        parts = []
        for part in label.split("#"):
            operator, dot, name = part.rpartition(".")
            parts.append([operator + dot + each for each in self._in_full(name)])
        return _joined(parts, ["#"] * len(parts))

    def _cells(self, factor: str, label: str, labelled: bool) -> list[str]:
        heads = re.split(r"\s*[#@]\s*", factor)
        levels = _split_levels(label, sum(not head.startswith("c.") for head in heads))
        if levels is None:
            return []
        parts = []
        for head in heads:
            names = self._in_full(head.removeprefix("c."))
            if head.startswith("c."):
                parts.append([f"c.{name}" for name in names])
            else:
                text = levels.pop(0)
                parts.append(
                    [f"{x}.{name}" for name in names for x in self._at(name, text, labelled)]
                )
        cells = _joined(parts, [*re.findall("[#@]", factor), ""])
        return cells + [
            slope for cell in cells if (slope := as_slope(cell)) != cell and "vs" in cell
        ]

    def _at(self, variable: str, text: str, labelled: bool) -> list[str]:
        """What may stand before the dot: `2`, or for a contrast `r2vs1`."""
        if not (versus := _VERSUS.fullmatch(text)):
            return self.levels(variable, text, labelled)
        left, right = (self.levels(variable, side, labelled) for side in versus.groups())
        if versus[2] == "mean" and not right:
            return [f"g{level}vsmn" for level in left]
        if versus[2] == "base" and not right:
            right = re.findall(rf"\br\d+vs(\d+)\.{re.escape(variable)}\b", " ".join(self.terms))[:1]
        return [f"{way}{a}vs{b}" for way in ("r", "a", "ar") for a in left for b in right]

    def levels(self, variable: str, text: str, labelled: bool = True) -> list[str]:
        labels = self.labels.get(variable, {}) if labelled else {}
        exact = [level for level, label in labels.items() if label.strip() == text]
        alike = exact or [level for level, label in labels.items() if shortens(text, label)]
        named = sorted(level for level in alike if isinstance(level, int | float))
        return [f"{level:.15g}" for level in named] or [text] * text.isdecimal()

    def _spreads(self, item: Item, spread: re.Match[str], labelled: bool) -> list[str]:
        """A variance, SD, covariance or correlation."""
        group, kind, effects, level = spread.groups()
        level = level or item.equation.partition(":")[0].strip()
        if level in ("Residual", "/") or effects == "Residual" or effects.startswith("e."):
            level = ""
        groups = [None] if group is None else [group]
        groups += [x for name in self.labels for x in self.levels(name, group or "", labelled)]
        found = [
            name
            for name in self.terms
            if (ours := _SPREAD.fullmatch(name))
            and ours[1] in groups
            and ours[2] == kind
            and _same_level(level, ours[4] or "")
            and _same_effects(effects, ours[3])
        ]
        own = f"{kind}({effects}[{level}])" if level else item.label
        return found or [own] * ("~" not in own)


def as_slope(name: str) -> str:
    """A contrast of slopes, `r2vs1.arm#c.week`, as the engines name it: `week:r2vs1.arm`."""
    found = re.search(r"#c\.(\w+)|^c\.(\w+)#", name)
    return f"{found[1] or found[2]}:{name.replace(found[0], '')}" if found else name


def _joined(parts: list[list[str]], marks: list[str]) -> list[str]:
    choices: Iterator[tuple[str, ...]] = itertools.product(*parts)
    return [
        "".join(part + mark for part, mark in zip(choice, marks, strict=True)).rstrip("#")
        for choice in itertools.islice(choices, _MOST_READINGS)
    ]


def _split_levels(label: str, count: int) -> list[str] | None:
    """Labels are parted by #, and numbers and contrasts by spaces."""
    if count == 1:
        return [label]
    contrasts = [found[0] for found in _VERSUS.finditer(label)]
    rest = _VERSUS.sub("", label).strip(" #")
    for pieces in (label.split("#"), contrasts + rest.split("#"), contrasts + rest.split()):
        if len(pieces) == count and all(pieces):
            return [piece.strip() for piece in pieces]
    return None


def _same_level(printed: str, ours: str) -> bool:
    """`mixed` heads a level with its own name, and `meglm` with the whole path to it."""
    theirs, path = printed.replace(" ", "").split(">"), ours.split(">")
    return len(theirs) <= len(path) and all(map(shortens, theirs[::-1], path[::-1]))


def _same_effects(printed: str, ours: str) -> bool:
    effects = re.split(r"[ ,]+", ours)
    if ".." in printed:
        effects = [effects[0], effects[-1]]
    theirs = re.split(r"[ ,]+|\.\.", printed)
    return len(theirs) == len(effects) and any(
        all(map(shortens, order, effects)) for order in (theirs, theirs[::-1])
    )

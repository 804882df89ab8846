"""SPSS's names for the terms, effects and tables of its linear models."""

import re
from collections.abc import Iterable, Mapping, Sequence

_PHRASES = {
    "_cons": "Intercept", "(error)": "Error", "(total)": "Total",
    "(corrected total)": "Corrected Total",
}  # fmt: skip
_VERSIONS = {  # of one test
    "sphericity": "Sphericity Assumed",
    "greenhouse_geisser": "Greenhouse-Geisser", "huynh_feldt": "Huynh-Feldt",
    "lower_bound": "Lower-bound", "pillai": "Pillai's Trace", "wilks": "Wilks' Lambda",
    "hotelling": "Hotelling's Trace", "roy": "Roy's Largest Root",
}  # fmt: skip


class Names:
    """A `Display.rename`. Columns keep their neutral names, since a variable may be called `t`."""

    def __init__(self, levels: Mapping[str, Sequence[str]], others: Iterable[str]) -> None:
        self.levels = dict(levels)  # a factor's values as text, for the codes 1, 2, ...
        self.variables = {name: name for name in (*levels, *others)}
        self.nested: dict[tuple[str, ...], int] = {}  # how many of an effect's parts are outside
        self.whole: dict[str, str] = {}  # names that are looked up, and not put together
        self.contrasts: dict[str, Sequence[str]] = {}  # of each within-subject factor

    def add_within(self, name: str, count: int, contrasts: Sequence[str]) -> None:
        key = f"<{len(self.contrasts) + 1}>"
        self.variables[key], self.contrasts[key] = name, contrasts
        self.levels[key] = [str(level) for level in range(1, count + 1)]

    def add_table(self, name: str, title: str) -> None:
        taken = sum(other.startswith(title) for other in self.whole.values())
        self.whole[name] = f"{title} ({taken + 1})" if title in self.whole.values() else title

    def __call__(self, name: str) -> str:
        if name in self.variables:
            return self.variables[name]
        if name in self.whole:
            return self.whole[name]
        source, colon, kind = name.partition(": ")
        if not colon:
            return " - ".join(map(self._product, name.split(" - ")))
        if re.fullmatch(r"[\d,]+", kind):
            pairs = zip(re.findall(r"<\d+>", source), kind.split(","), strict=True)
            kind = ", ".join(self.contrasts[key][int(number) - 1] for key, number in pairs)
        else:
            kind = _VERSIONS.get(kind) or self._product(kind)
        if error := re.fullmatch(r"error\((.*)\)", source):
            return f"Error({self._product(error[1])}): {kind}"
        return f"{self._product(source)}: {kind}"

    def _product(self, name: str) -> str:
        if name in self.variables:
            return self.variables[name]
        # A name may itself hold a dot or a #, so the known names are matched, longest first.
        known = "|".join(map(re.escape, sorted(self.variables, key=len, reverse=True)))
        # Every part of a cell has a prefix, and no part of an effect has one.
        for part in (rf"(?:(\d+)|c)\.({known})(?:#|$)", rf"()({known})(?:#|$)"):
            if re.fullmatch(f"(?:{part})+", name):
                break
        else:
            if name == "_cons" and "Intercept" in self.variables:
                return "(Intercept)"
            return _PHRASES.get(name, name)
        parts = re.findall(part, name)
        texts = [
            f"[{self.variables[key]}={self.levels[key][int(code) - 1]}]"
            if code
            else self.variables[key]
            for code, key in parts
        ]
        outside = self.nested.get(tuple(key for _, key in parts), len(parts))
        inside = " * ".join(texts[outside:])
        return " * ".join(texts[:outside]) + f"({inside})" * bool(inside)

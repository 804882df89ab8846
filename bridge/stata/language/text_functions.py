"""The string functions of expressions. As in Stata, the plain ones count bytes, not letters."""

import math
import re
import string
from collections.abc import Callable
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from bridge.data import missing
from bridge.data.formats import apply_format, general
from bridge.spec.errors import ScriptError
from bridge.stata import limits
from bridge.stata.language.functions import Function, Value
from bridge.stata.language.scanning import NUMBER

MATCHED_PART = "regexm.regexs"  # no script can type this name
_LOWER = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)
_UPPER = str.maketrans(string.ascii_lowercase, string.ascii_uppercase)


def each_row(signature: str, returns: type, compute: Callable[..., Any]) -> Function:
    """A Function from one that takes single values. It runs once for each distinct row."""

    def whole(*arguments: Value) -> Value:
        columns = np.broadcast_arrays(*arguments)
        answers: dict[tuple[Any, ...], Any] = {}
        values = []
        for row in zip(*(column.ravel().tolist() for column in columns), strict=True):
            if row not in answers:
                answers[row] = compute(*row)
            values.append(answers[row])
        return np.array(values, dtype=object if returns is str else float).reshape(columns[0].shape)

    return Function(signature, whole, keeps_missing_kind=True)


def limited(length: float) -> None:
    if length > limits.TEXT_LENGTH:
        raise ScriptError(f"a string may have at most {limits.TEXT_LENGTH:,} characters.")


def real(text: str) -> float:
    text = text.strip()
    if text in missing.NAMES:
        return missing.named(text)
    value = float(text) if re.fullmatch(rf"[+-]?{NUMBER}", text, re.ASCII) else math.nan
    return value if math.isfinite(value) else math.nan


def to_string(value: float, pattern: str | None = None) -> str:
    text = general(value, 9) if pattern is None else apply_format(value, pattern)
    if text is None:
        raise ScriptError(f"the format {pattern} is not supported.")
    return text.strip()


def _slice(text: Any, start: float, length: float) -> Any:
    if math.isnan(start) or abs(start) < 1 or -start > len(text) or length < 0:
        return text[:0]
    first = int(start) - 1 if start > 0 else len(text) + int(start)
    return text[first:] if math.isnan(length) else text[first : first + int(length)]


def _subinstr(text: str, old: str, new: str, count: float) -> str:
    limited(len(text) + text.count(old) * len(new) * bool(old))
    return (
        text.replace(old, new, -1 if math.isnan(count) else int(min(count, 1e9))) if old else text
    )


def subinword(text: str, old: str, new: str, count: float) -> str:
    if not old or count == 0:
        return text
    limited(len(text) + text.count(old) * len(new))
    most = 0 if math.isnan(count) else int(min(count, 1e9))
    return re.sub(rf"(?<!\S){re.escape(old)}(?!\S)", lambda _: new, text, count=most)


def _word(text: str, position: float) -> str:
    words = text.split()
    if not 1 <= abs(position) <= len(words):
        return ""
    return words[int(position) - (position > 0)]


def regex(pattern: str) -> re.Pattern[str]:
    if re.search(r"\[:\w+:\]", pattern):  # Python would take it for a set of letters
        raise ScriptError(f"the named class in the regular expression {pattern} is not supported.")
    try:
        return re.compile(pattern)
    except (re.error, OverflowError) as error:
        raise ScriptError(f"cannot read the regular expression {pattern}: {error}.") from None


def _matched_part(text: str, pattern: str, number: float) -> str:
    found = regex(pattern).search(text)
    if found is None or number not in range(found.re.groups + 1):
        return ""
    return found[int(number)] or ""


def _proper(text: str) -> str:
    return re.sub("[A-Za-z]+", lambda word: word[0].capitalize(), text)


_DEFINITIONS: list[tuple[str, str, type, Callable[..., Any]]] = [
    ("strlen length", "s", float, lambda text: len(text.encode())),
    ("ustrlen", "s", float, len),
    ("lower strlower", "s", str, lambda text: text.translate(_LOWER)),
    ("upper strupper", "s", str, lambda text: text.translate(_UPPER)),
    ("ustrlower", "s", str, str.lower),
    ("ustrupper", "s", str, str.upper),
    ("proper strproper", "s", str, _proper),
    ("trim strtrim", "s", str, lambda text: text.strip(" ")),
    ("ltrim strltrim", "s", str, lambda text: text.lstrip(" ")),
    ("rtrim strrtrim", "s", str, lambda text: text.rstrip(" ")),
    ("ustrtrim", "s", str, str.strip),
    ("itrim stritrim", "s", str, lambda text: re.sub(r"(?<=\S) +(?=\S)", " ", text)),
    ("reverse strreverse", "s", str, lambda text: text[::-1]),
    ("substr", "snn", str, lambda t, i, n: _slice(t.encode(), i, n).decode(errors="replace")),
    ("usubstr", "snn", str, _slice),
    ("strpos index", "ss", float, lambda text, part: text.encode().find(part.encode()) + 1),
    ("strrpos", "ss", float, lambda text, part: text.encode().rfind(part.encode()) + 1),
    ("ustrpos", "ss", float, lambda text, part: text.find(part) + 1),
    ("subinstr usubinstr", "sssn", str, _subinstr),
    ("subinword", "sssn", str, subinword),
    ("word", "sn", str, _word),
    ("wordcount", "s", float, lambda text: len(text.split())),
    ("strmatch match", "ss", float, lambda text, glob: fnmatchcase(text, glob.replace("[", "[[]"))),
    ("regexm ustrregexm", "ss", float, lambda text, pattern: bool(regex(pattern).search(text))),
    ("regexr", "sss", str, lambda text, pattern, new: regex(pattern).sub(lambda _: new, text, 1)),
    (MATCHED_PART, "ssn", str, _matched_part),
    ("real", "s", float, real),
    ("string strofreal", "ns?", str, to_string),
    ("char", "n", str, lambda code: chr(int(code)) if 0 < code < 128 else ""),
]
TEXT = {
    name: each_row(signature, returns, compute)
    for names, signature, returns, compute in _DEFINITIONS
    for name in names.split()
}

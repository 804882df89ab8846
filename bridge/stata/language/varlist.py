"""Variable names: abbreviations, wildcards and ranges."""

import re
from fnmatch import fnmatchcase

from bridge.data.dataset import Dataset
from bridge.spec.errors import suggest
from bridge.stata import limits
from bridge.stata.errors import StataError
from bridge.stata.language.scanning import NAME

RESERVED = frozenset({
    "_all", "_b", "byte", "_coef", "_cons", "double", "float", "if", "in", "int", "long", "_n",
    "_N", "_pi", "_pred", "_rc", "_se", "_skip", "strL", "using", "with",
})  # fmt: skip
EXACT_NAMES = "varabbrev off"  # a key of Dataset.traits


def find_variable(data: Dataset, word: str) -> str | None:
    if word in data.columns:
        return word
    if EXACT_NAMES in data.traits or not word:
        return None
    matches = [name for name in data.columns if name.startswith(word)]
    if len(matches) > 1:
        listed = ", ".join(matches[:6])
        raise StataError(f"{word} is an ambiguous abbreviation of {listed}.", 111)
    return matches[0] if matches else None


def names_one(data: Dataset, word: str) -> bool:
    """Whether the word stands for exactly one variable, which then hides a scalar of that name."""
    try:
        return find_variable(data, word) is not None
    except StataError:
        return False


def not_found(data: Dataset, word: str) -> StataError:
    hint = suggest(word, data.columns)
    if not data.columns:
        hint = "No data are loaded: add a `use` line, or give the data with --data."
    return StataError(f"variable {word} not found.", 111, hint=hint)


def expand(data: Dataset, text: str) -> list[str]:
    names = list(data.columns)
    found: list[str] = []
    for word in re.sub(r"\s*-\s*", "-", text).split():
        if word == "_all":
            found += names
        elif span := re.fullmatch(rf"({NAME})-({NAME})", word):
            first, last = (names.index(variable(data, end)) for end in span.groups())
            if first > last:
                raise StataError(f"in {word}, {span[2]} comes before {span[1]}.", 111)
            found += names[first : last + 1]
        elif re.fullmatch(r"[\w*?~]+", word) and re.search(r"[*?~]", word):
            matches = [name for name in names if fnmatchcase(name, word.replace("~", "*"))]
            if not matches or ("~" in word and len(matches) > 1):
                raise not_found(data, word)
            found += matches
        elif not re.fullmatch(NAME, word):
            raise StataError(f"{word} is not a variable name.")
        elif (name := find_variable(data, word)) is not None:
            found.append(name)
        else:
            raise not_found(data, word)
    return found


def variable(data: Dataset, text: str) -> str:
    names = expand(data, text)
    if len(names) != 1:
        raise StataError(f"one variable is needed here, not {text.strip() or 'none'}.", 103)
    return names[0]


def require_numeric(data: Dataset, name: str) -> str:
    column = data.columns[name]
    if column.is_text:
        why = f", because {column.doubt}" if column.doubt else ""
        hint = "Correct the data." if column.doubt else f"Use: encode {name}, generate(newname)"
        raise StataError(f"{name} is a string variable{why}.", 109, hint=hint)
    return name


def numeric_variable(data: Dataset, text: str) -> str:
    return require_numeric(data, variable(data, text))


def check_name(name: str) -> str:
    if not re.fullmatch(NAME, name) or len(name) > 32 or name in RESERVED:
        raise StataError(f"{name or 'an empty word'} is not a valid name.")
    return name


def new_variable(data: Dataset, name: str) -> str:
    if check_name(name := name.strip()) in data.columns:
        raise StataError(f"variable {name} is already defined.", 110)
    if len(data.columns) >= limits.VARIABLES:
        raise StataError(f"there may be at most {limits.VARIABLES:,} variables.", 900)
    return name

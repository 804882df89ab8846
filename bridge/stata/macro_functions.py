"""Extended macro functions (`: word count ...`), and the text that `display` writes."""

import math
import re

from bridge.data.formats import apply_format, general, in_full
from bridge.data.missing import ordered
from bridge.spec.errors import ScriptError
from bridge.stata.errors import StataError
from bridge.stata.evaluate import matrix_value, scalar
from bridge.stata.language import varlist
from bridge.stata.language.expression import Parser, parse
from bridge.stata.language.options import Options, declare, read_options
from bridge.stata.language.scanning import (
    integer,
    partition,
    quoted_words,
    string_end,
    unquote,
    words,
)
from bridge.stata.language.text_functions import limited, real, subinword
from bridge.stata.session import Session, known

_DIRECTIVE = re.compile(
    r"[\s,]*(?:(?:as|in)\s+\w+|_c(?:ontinue)?\b|(_n(?:ewline)?\b\(?|_col(?:umn)?\(|"
    r"_s(?:kip)?\b\(?|_d(?:up)?\()(?:(?<=\()\s*(\d{1,4})\s*\))?|(%t[\w.:/-]+|%[-~]?[\w.]+))"
)
_SMCL = re.compile(r"\{(?:res|result|txt|text|err|error|bf|it|sf|inp|input)(?::([^{}]*))?\}")


def display_text(session: Session, text: str, exact: bool = False) -> str:
    """With `exact`, the text is for a macro, so a format that we lack is refused."""
    output, at, repeat = "", 0, 1
    pattern: str | None = None
    while text[at:].strip(" ,"):
        if directive := _DIRECTIVE.match(text, at):
            at, word, count = directive.end(), directive[1] or "", int(directive[2] or 1)
            pattern = directive[3] or pattern
            if word.startswith("_n"):
                output += "\n" * count
            elif word.startswith("_s"):
                output += " " * count
            elif word.startswith("_col"):
                output += " " * (count - 1 - len(output.rpartition("\n")[2]))
            elif word.startswith("_d"):
                repeat = count
            continue
        at = len(text) - len(text[at:].lstrip(" ,"))
        value: float | str
        end = string_end(text, at) if text.startswith(('"', '`"'), at) else 0
        if end and not re.match(r"\s*(\+|[=!~]=|[<>])", text[end:]):
            value, at = unquote(text[at:end]), end
        else:
            parser = Parser(text, at)
            value = scalar(session, parser.expression())
            at = parser.at
        plain = value if isinstance(value, str) else general(value, 10)
        formatted = apply_format(value, pattern) if pattern else plain
        if formatted is None:
            if exact:
                raise ScriptError(f"the format {pattern} is not supported.")
            formatted = plain
        limited(len(output) + len(formatted) * repeat)
        output, pattern, repeat = output + formatted * repeat, None, 1
    output = re.sub(r"\{hline\s*(\d{0,3})\}", lambda rule: "-" * int(rule[1] or 78), output)
    return _SMCL.sub(lambda tag: tag[1] or "", output)


def _macro(session: Session, scope: str, name: str) -> str:
    return known((session.globals if scope.startswith("gl") else session.locals).get(name, ""))


def extended_function(session: Session, text: str) -> str:
    text = text.strip()
    data = session.data
    if found := re.fullmatch(r"word\s+count\b(.*)", text):
        return str(len(words(found[1])))
    if found := re.fullmatch(r"word\s+(\S+)\s+of\b(.*)", text):
        position = integer(found[1], "word", 1, 10**9)
        return "".join(words(found[2])[position - 1 : position])
    if found := re.fullmatch(r"di(?:s|sp|spl|spla|splay)?\b(.*)", text):
        return display_text(session, found[1], exact=True)
    if found := re.fullmatch(r"list\s+(.+)", text):
        return _list_function(session, found[1])
    if found := re.fullmatch(r"(length|strlen|ustrlen|copy)\s+(loc\w*|gl\w*)\s+(\w+)", text):
        value = _macro(session, found[2], found[3])
        return value if found[1] == "copy" else str(len(value))
    if found := re.fullmatch(r"subinstr\s+(loc\w*|gl\w*)\s+(\w+)\s+(.+)", text):
        return _substitute(_macro(session, found[1], found[2]), found[3])
    if found := re.fullmatch(r"(var\w*\s+l\w*|val\w*\s+l\w*|type|f\w*)\s+(\S+)", text):
        column = data.columns[varlist.variable(data, found[2])]
        width = max(map(len, column.values), default=1) if column.is_text else ""
        return {
            "var": column.label,
            "val": column.value_labels,
            "typ": f"{column.storage}{width}",
        }.get(found[1][:3], column.format or "%9.0g")
    if found := re.fullmatch(
        r"lab(?:el?)?\s+(?:\(\s*(\w+)\s*\)|(\w+))\s*(\S+?)(,\s*strict)?", text
    ):
        name = found[2] or data.columns[varlist.variable(data, found[1])].value_labels
        code = real(found[3])
        fallback = "" if found[4] else in_full(code)
        return data.value_labels.get(name, {}).get(float(ordered(code)), fallback)
    if found := re.fullmatch(r"(col|row)(?:names|sof)\s+(.+)", text):
        table = matrix_value(session, parse(found[2]))
        names = table.columns if found[1] == "col" else table.rows
        return str(len(names)) if text[3] == "s" else " ".join(names)
    if text == "sortedby":
        return " ".join(data.sorted_by)
    raise ScriptError(f"the macro function : {text[:60]} is unknown, or not supported.")


def _substitute(value: str, arguments: str) -> str:
    strings, typed = partition(arguments, ",")
    options = Options(read_options(typed or ""), "subinstr", declare("all Word"))
    if len(pair := words(strings)) != 2:
        raise StataError('subinstr needs "from" and "to".')
    old, new = pair
    every = options.flag("all")
    if options.flag("word"):
        return subinword(value, old, new, math.nan if every else 1)
    limited(len(value) + value.count(old) * len(new))
    return value.replace(old, new, -1 if every else 1) if old else value


def _list_function(session: Session, text: str) -> str:
    def items(name: str) -> list[str]:
        scoped = re.fullmatch(r"(local|global)\((\w+)\)", name)
        return list(quoted_words(_macro(session, *(scoped.groups() if scoped else ("", name)))))

    if found := re.fullmatch(r"(sizeof|uniq|dups|sort|clean|retokenize)\s+(\S+)", text):
        own = items(found[2])
        if found[1] == "sizeof":
            return str(len(own))
        chosen = {
            "uniq": list(dict.fromkeys(own)),
            "dups": [item for at, item in enumerate(own) if item in own[:at]],
            "sort": sorted(own),
            "clean": [item if " " in item else unquote(item) for item in own],
        }
        return " ".join(chosen.get(found[1], own))
    if found := re.fullmatch(r'posof\s+(`?".*"\'?)\s+in\s+(\S+)', text):
        own = [unquote(item) for item in items(found[2])]
        return str(own.index(unquote(found[1])) + 1 if unquote(found[1]) in own else 0)
    if found := re.fullmatch(r"([\w()]+)\s*(\||&|-|===|==|\sin\s)\s*([\w()]+)", text):
        left, right = items(found[1]), items(found[3])
        shared, only_left, only_right = [], [], list(right)
        for item in left:
            if item in only_right:
                only_right.remove(item)
                shared.append(item)
            else:
                only_left.append(item)
        lists = {"|": left + only_right, "&": shared, "-": only_left}
        tests = {"==": left == right, "===": sorted(left) == sorted(right), "in": not only_left}
        operator = found[2].strip()
        return " ".join(lists[operator]) if operator in lists else str(int(tests[operator]))
    raise ScriptError(f"the macro function : list {text[:60]} is unknown, or not supported.")

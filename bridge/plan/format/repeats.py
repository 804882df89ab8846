"""`[lists]` and `each`: one entry written once, and repeated with placeholders filled in."""

import itertools
import re
from typing import Any

from bridge.plan.format.source import Source
from bridge.spec.errors import suggest

MOST_ENTRIES = 50_000
_PLACEHOLDER = re.compile(r"(?<!\$)\{(\w+)(?:\.(\w+))?\}")


class Expander:
    def __init__(self, source: Source, lists: object) -> None:
        if not isinstance(lists, dict):
            raise source.error("lists", "a table of lists is needed.")
        for name, members in lists.items():
            if not isinstance(members, list) or not members:
                raise source.error(f"lists.{name}", "a list with at least one member is needed.")
        self.source, self.lists, self.entries = source, lists, 0

    def expand(self, node: Any, key: str, bound: dict[str, Any]) -> Any:
        if isinstance(node, str):
            return self._fill(node, key, bound)
        if isinstance(node, dict):
            if "each" in node:
                raise self.source.error(f"{key}.each", "only an entry of a list can be repeated.")
            return {
                name: self.expand(value, f"{key}.{name}".lstrip("."), bound)
                for name, value in node.items()
            }
        if not isinstance(node, list):
            return node
        expanded = []
        for number, member in enumerate(node, 1):
            own = f"{key}[{number}]"
            if isinstance(member, dict):
                expanded += self._copies(member, own, bound)
            else:
                expanded.append(self.expand(member, own, bound))
        return expanded

    def _copies(self, entry: dict[str, Any], key: str, bound: dict[str, Any]) -> list[Any]:
        """An entry with only `each` and `entries` repeats those entries as a group."""
        names = entry.get("each", [])
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise self.source.error(f"{key}.each", 'names of lists are needed, as in ["week"].')
        for name in names:
            if name not in self.lists:
                cause = f"there is no list called {name}."
                raise self.source.error(f"{key}.each", cause, suggest(name, self.lists))
        body = {name: value for name, value in entry.items() if name != "each"}
        copies = []
        for members in itertools.product(*(self.lists[name] for name in names)):
            self.entries += 1
            if self.entries > MOST_ENTRIES:
                raise self.source.error(
                    key, f"the plan has over {MOST_ENTRIES:,} entries, the limit."
                )
            copy = self.expand(body, key, bound | dict(zip(names, members, strict=True)))
            is_group = names and list(copy) == ["entries"] and isinstance(copy["entries"], list)
            copies += copy["entries"] if is_group else [copy | {"#key": key}]
        return copies

    def _fill(self, text: str, key: str, bound: dict[str, Any]) -> Any:
        def value(found: re.Match[str]) -> Any:
            name, field = found.groups()
            if name not in self.lists:
                return found[0]  # braces of the script's own
            if name not in bound:
                raise self.source.error(key, f'{found[0]} needs each = ["{name}"].')
            member = bound[name]
            if isinstance(member, dict) != bool(field) or (field and field not in member):
                known = [f"{{{name}.{own}}}" for own in member] if isinstance(member, dict) else []
                hint = f"It can be written {', '.join(known) or '{' + name + '}'}."
                raise self.source.error(key, f"{found[0]} does not fit the list {name}.", hint)
            return member[field] if field else member

        whole = _PLACEHOLDER.fullmatch(text)
        if whole and key.rpartition(".")[2] not in _TEXT_KEYS:
            return value(whole)  # a number or a list keeps its type
        return _PLACEHOLDER.sub(lambda found: str(value(found)), text)


_TEXT_KEYS = ("id", "label", "title", "section", "row", "where", "condition")

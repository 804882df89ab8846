"""A report's content, apart from its format. All text here is plain text, never markup."""

from dataclasses import dataclass

from bridge.compare.verdict import Verdict


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2
    anchor: str = ""
    verdict: Verdict | None = None


@dataclass(frozen=True)
class Paragraph:
    text: str
    verdict: Verdict | None = None  # sets it apart, in that verdict's colour


@dataclass(frozen=True)
class Bullets:
    items: tuple[str, ...]


@dataclass(frozen=True)
class Code:
    text: str
    caption: str = ""


@dataclass(frozen=True)
class Cell:
    text: str
    link: str = ""  # a Heading's anchor
    verdict: Verdict | None = None


@dataclass(frozen=True)
class Grid:
    """A row with a single cell is a subheading across the table."""

    header: tuple[str, ...]
    rows: tuple[tuple[str | Cell, ...], ...]
    caption: str = ""
    notes: tuple[str, ...] = ()
    text_columns: int = 1  # these are set left; the rest hold figures


@dataclass(frozen=True)
class Picture:
    png: bytes
    description: str  # for a reader who cannot see it
    caption: str = ""


Block = Heading | Paragraph | Bullets | Code | Grid | Picture

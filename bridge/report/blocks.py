"""A report's content, apart from its format. All text here is plain text, never markup."""

from dataclasses import dataclass

from bridge.compare.verdict import Verdict


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2  # 2 for a section, 3 and 4 within it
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
    minor: bool = False  # for reference, so set small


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
    stacked: bool = False  # a row whose first cell is empty belongs with the row above
    anchor: str = ""


@dataclass(frozen=True)
class Picture:
    png: bytes
    description: str  # for a reader who cannot see it
    caption: str = ""
    anchor: str = ""


@dataclass(frozen=True)
class Facts:
    """Short statements, each beside its label."""

    items: tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Banner:
    """The verdict of the whole run."""

    headline: str
    text: str
    verdict: Verdict | None


@dataclass(frozen=True)
class Contents:
    entries: tuple[Heading, ...]  # each a link to its anchor


@dataclass(frozen=True)
class Signatures:
    statement: str
    roles: tuple[str, ...]
    blanks: tuple[str, ...] = ("Name", "Signature", "Date")


Block = (
    Heading | Paragraph | Bullets | Code | Grid | Picture | Facts | Banner | Contents | Signatures
)

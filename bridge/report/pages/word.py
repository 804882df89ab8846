"""The report as a Word document."""

import io
import itertools
from datetime import UTC, datetime
from typing import Any

from docx.oxml import parse_xml
from docx.oxml.shape import CT_Inline
from docx.shared import Inches, Mm, Pt
from docx.text.paragraph import Paragraph as WordParagraph

from bridge.compare.verdict import Verdict
from bridge.report import blocks
from bridge.report.pages import seal, word_xml
from bridge.report.pages.content import Report
from bridge.report.pages.html import inches
from bridge.report.pages.text import clean, shortened
from bridge.report.pages.word_styles import GREY, TEXT_WIDTH, TONES, W, decorate, new_document
from bridge.report.pages.word_xml import run

_TAB = "<w:r><w:tab/></w:r>"
_TALLEST = Mm(225)


class _Writer:
    def __init__(self, footer: str) -> None:
        self.document = new_document(footer)
        self._end = self.document.element.body.sectPr
        self._ids = itertools.count(1)

    def add(self, xml: str) -> Any:
        self._end.addprevious(element := parse_xml(xml))
        return element

    def paragraph(
        self, runs: str, style: str = "Normal", anchor: str = "", keep: bool = False
    ) -> WordParagraph:
        """`keep` holds it on the same page as what follows."""
        if anchor:
            number, name = next(self._ids), word_xml.bookmark(anchor)
            start = f'<w:bookmarkStart w:id="{number}" w:name="{name}"/>'
            runs = f'{start}{runs}<w:bookmarkEnd w:id="{number}"/>'
        properties = f'<w:pStyle w:val="{style}"/>{"<w:keepNext/>" * keep}'
        element = self.add(f"<w:p {W}><w:pPr>{properties}</w:pPr>{runs}</w:p>")
        return WordParagraph(element, self.document)

    def callout(self, runs: str, verdict: Verdict | None) -> None:
        paragraph = self.paragraph(runs)
        paragraph.paragraph_format.left_indent = Pt(7)
        tone, tint = TONES[verdict]
        decorate(paragraph._p.pPr, tint, ("left", 24, tone))

    def picture(self, picture: blocks.Picture) -> None:
        width, height = map(Inches, inches(picture))
        scale = min(1, TEXT_WIDTH / width, _TALLEST / height)
        relation, image = self.document.part.get_or_add_image(io.BytesIO(picture.png))
        size = Inches(width.inches * scale), Inches(height.inches * scale)
        inline = CT_Inline.new_pic_inline(next(self._ids), relation, image.filename, *size)
        inline.docPr.set("descr", clean(picture.description))
        paragraph = self.paragraph("", anchor=picture.anchor, keep=bool(picture.caption))
        paragraph.add_run()._r.add_drawing(inline)
        if picture.caption:
            self.paragraph(run(picture.caption), "Note")

    def grid(self, grid: blocks.Grid) -> None:
        style = "Caption" if grid.caption else "AfterTable"
        self.paragraph(run(grid.caption), style, grid.anchor, keep=True)
        self.add(word_xml.table(grid))
        for note in grid.notes:
            self.paragraph(run(note), "Note")
        self.paragraph("", "AfterTable")

    def block(self, block: blocks.Block) -> None:
        match block:
            case blocks.Heading(text, level, anchor, verdict):
                said = _TAB + run(verdict, TONES[verdict][0]) if verdict else ""
                self.paragraph(run(text) + said, f"Heading{min(max(level - 1, 1), 3)}", anchor)
            case blocks.Banner(headline, text, verdict):
                self.callout(run(headline, TONES[verdict][0], True, 16) + run(f"\n{text}"), verdict)
            case blocks.Paragraph(text, None):
                self.paragraph(run(text))
            case blocks.Paragraph(text, verdict):
                self.callout(run(text), verdict)
            case blocks.Bullets(items):
                for item in items:
                    self.paragraph(run(item), "ListBullet")
            case blocks.Code(text, caption, minor):
                if caption:
                    line = self.paragraph(run(caption), "Note", keep=True)
                    line.paragraph_format.space_before = Pt(8 if minor else 2)
                self.paragraph(run(text), "MinorCode" if minor else "Code", keep=True)
            case blocks.Facts(items):
                for label, text in items:
                    self.paragraph(run(label, GREY) + _TAB + run(text), "Fact")
            case blocks.Contents(entries):
                for entry in entries:
                    link = blocks.Cell(entry.text, entry.anchor)
                    line = self.paragraph(word_xml.content(link, bold=entry.level < 3), "TableText")
                    line.paragraph_format.left_indent = Mm(5 * (entry.level > 2))
            case blocks.Signatures(statement):
                self.paragraph(run(statement), keep=True)
                self.add(word_xml.signatures(block))
                self.paragraph("", "AfterTable")
            case blocks.Grid():
                self.grid(block)
            case blocks.Picture():
                self.picture(block)


def render(report: Report) -> bytes:
    writer = _Writer(clean(f"{shortened(report.title, 70)} · verdict: {report.verdict or 'none'}"))
    writer.paragraph(run(report.title), "Title")
    writer.paragraph(run(report.subtitle), "Subtitle")
    for block in report.blocks:
        writer.block(block)
    about = writer.document.core_properties
    about.title, about.identifier = clean(shortened(report.title, 200)), seal.BLANK
    about.author = about.last_modified_by = "trialbridge"
    about.created = about.modified = datetime.now(UTC)
    about.comments = ""
    file = io.BytesIO()
    writer.document.save(file)
    return seal.sealed(file.getvalue())

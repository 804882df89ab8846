"""The Word document's page, styles and footer."""

from typing import Any

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm, Pt, RGBColor

from bridge.compare.verdict import Verdict

W = nsdecls("w")
TEXT_WIDTH = Mm(174)  # fits Letter paper as well as A4
INK, GREY, RULE, WASH, BLUE = "1C2530", "5B6672", "D9DEE4", "F4F6F8", "1F4E8C"
TONES: dict[Verdict | None, tuple[str, str]] = {  # of the text, and behind it
    "agree": ("1B6B3A", "E7F4EC"),
    "differ": ("B3261E", "FCEBEA"),
    "error": ("B3261E", "FCEBEA"),
    "unchecked": ("8A5A00", "FDF3DC"),
    None: (GREY, WASH),
}
_STYLES = {  # size, space before and after (points), colour, bold
    "Normal": (9.5, 0, 5, INK, False),
    "Title": (19, 0, 2, INK, True),
    "Subtitle": (9.5, 0, 12, GREY, False),
    "Heading 1": (13, 16, 6, BLUE, True),
    "Heading 2": (11, 16, 4, INK, True),
    "Heading 3": (9, 8, 2, INK, True),
    "Caption": (9, 8, 3, INK, True),
    "List Bullet": (9, 0, 2, INK, False),
    "Footer": (7.5, 0, 0, GREY, False),
    "Note": (8, 3, 2, GREY, False),
    "Code": (8.5, 0, 6, INK, False),
    "Minor Code": (7, 0, 3, INK, False),
    "Fact": (8.5, 0, 1.5, INK, False),
    "Table Text": (8, 1, 1, INK, False),
    "Table Figure": (8, 1, 1, INK, False),
    "After Table": (3, 0, 2, INK, False),
}
# The schema fixes the order of a paragraph's properties: these follow its borders and shading.
_AFTER_SHADING = ("w:tabs", "w:spacing", "w:ind", "w:contextualSpacing", "w:jc", "w:outlineLvl")


def decorate(properties: Any, fill: str = "", border: tuple[str, int, str] | None = None) -> None:
    """`border` is a side, a width in eighths of a point, and a colour."""
    if border:
        side, size, colour = border
        line = f'<w:{side} w:val="single" w:sz="{size}" w:space="4" w:color="{colour}"/>'
        properties.insert_element_before(parse_xml(f"<w:pBdr {W}>{line}</w:pBdr>"), *_AFTER_SHADING)
    if fill:
        shading = parse_xml(f'<w:shd {W} w:val="clear" w:color="auto" w:fill="{fill}"/>')
        properties.insert_element_before(shading, *_AFTER_SHADING)


def _styles(document: Document) -> None:
    styles = document.styles
    for name, (size, before, after, colour, bold) in _STYLES.items():
        if name not in styles:
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
        style = styles[name]
        for inherited in style.element.xpath("w:rPr | w:pPr/w:pBdr | w:pPr/w:contextualSpacing"):
            inherited.getparent().remove(inherited)
        font, layout = style.font, style.paragraph_format
        font.name, font.size = "Courier New" if "Code" in name else "Arial", Pt(size)
        font.bold, font.color.rgb = bold, RGBColor.from_string(colour)
        layout.space_before, layout.space_after = Pt(before), Pt(after)
        layout.line_spacing = 1.1 if name == "Normal" else 1.0
    styles["Caption"].paragraph_format.keep_with_next = True
    styles["Table Figure"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    fact = styles["Fact"].paragraph_format
    fact.left_indent, fact.first_line_indent = Mm(36), Mm(-36)
    fact.tab_stops.add_tab_stop(Mm(36))
    for name in ("Code", "Minor Code"):
        styles[name].paragraph_format.keep_together = True
        decorate(styles[name].element.pPr, WASH)
    decorate(styles["Heading 1"].element.pPr, border=("bottom", 10, BLUE))
    for name in ("Heading 1", "Heading 2", "Footer"):
        stops = styles[name].paragraph_format.tab_stops
        stops.clear_all()
        stops.add_tab_stop(TEXT_WIDTH, WD_TAB_ALIGNMENT.RIGHT)


def new_document(footer: str) -> Document:
    document = docx.Document()
    section = document.sections[0]
    section.page_width, section.page_height = Mm(210), Mm(297)
    section.left_margin = section.right_margin = section.top_margin = Mm(18)
    section.bottom_margin, section.footer_distance = Mm(20), Mm(10)
    _styles(document)
    line = section.footer.paragraphs[0]
    for text, field in ((f"{footer}\tPage ", "PAGE"), (" of ", "NUMPAGES")):
        line.add_run(text)
        line._p.append(
            parse_xml(f'<w:fldSimple {W} w:instr="{field}"><w:r><w:t>1</w:t></w:r></w:fldSimple>')
        )
    for setting in document.settings.element.xpath("//w:compatSetting"):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), "15")  # or Word opens it in "Compatibility Mode"
    for key, relation in list(document.part.package.rels.items()):
        if relation.reltype.endswith("/thumbnail"):  # a picture of the library's blank template
            del document.part.package.rels[key]
    return document

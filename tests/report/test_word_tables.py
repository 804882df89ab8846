from bridge.report.blocks import Cell, Grid
from bridge.report.pages import word_xml


def test_a_negative_figure_cannot_be_parted_from_its_sign():
    row = Cell("change -1"), Cell("-1.4 (-2.7 to -.2) 1e-5")
    xml = word_xml.table(Grid(("", "Effect"), (row,)))
    assert "-1.4 (-2.7 to -.2) 1e".replace("-", "\N{MINUS SIGN}") + "-5" in xml
    assert "change -1" in xml

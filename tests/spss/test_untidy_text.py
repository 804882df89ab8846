"""GET DATA keeps what the syntax asks for, and says where the file looks wrong."""

import pytest

from tests.spss.support import refusal, run

READ = """GET DATA /TYPE=TXT /FILE='a.csv' /DELIMITERS="," /VARIABLES=arm A5 seen SDATE10."""


@pytest.mark.parametrize(
    ("line", "arm", "note"),
    [
        ("none,", "none", ""),
        (",", "", "Lines with no values, each of which is a case: 1."),
        ("placebo,", "place", "arm: values cut to fit A5: 1."),
        ("DRUG,", "DRUG", 'In arm, "drug" and "DRUG" count as different values.'),
        (" drug,", " drug", 'In arm, "drug" and " drug" count as different values.'),
    ],
)
def test_notes(line, arm, note, tmp_path):
    (tmp_path / "a.csv").write_text(f"drug,2020-02-29\n{line}\n")
    done = run(READ, folder=tmp_path)
    assert (done["arm"], done.notes) == (["drug", arm], note)


def test_a_date_in_another_order_is_named_as_that(tmp_path):
    (tmp_path / "a.csv").write_text("drug,29/02/2020\n")
    assert "which is year, month, day" in str(refusal(READ, folder=tmp_path))

"""A do-file gives the same result however an editor or Word saved it."""

import pytest

import bridge
from tests.stata.support import trial

DATA = trial().assign(town=["Genève", "Bern", "Bern"] * 20)
SCRIPT = """* Résumé
local v score
gen change = `v' - ///
    base
if "`v'" == "score" {
    regress change arm if town != "Genève"
}
"""
FROM_WORD = (
    SCRIPT.replace('"`v\'"', "\u201c\u2018v\u2019\u201d")
    .replace("`v' -", "`v\u2019\u00a0\u2013")
    .replace('"Genève"', "\u201cGenève\u201d")
)
SAVED = {
    "plain": SCRIPT.encode(),
    "byte-order mark": SCRIPT.encode("utf-8-sig"),
    "CRLF": SCRIPT.replace("\n", "\r\n").encode(),
    "CR": SCRIPT.replace("\n", "\r").encode(),
    "tabs": SCRIPT.replace(" ", "\t").encode(),
    "Latin-1": SCRIPT.encode("latin-1"),
    "UTF-16": SCRIPT.encode("utf-16"),
    "Word": FROM_WORD.encode(),
    "Word in Windows-1252": FROM_WORD.encode("cp1252"),
    "curled apostrophes": SCRIPT.replace("'", "\u2019").encode(),
}


@pytest.mark.parametrize("raw", SAVED.values(), ids=SAVED)
def test_same_result(tmp_path, raw):
    path = tmp_path / "analysis.do"
    path.write_bytes(raw)
    (step,) = bridge.run(path, DATA).to_dict()["steps"]
    kept = DATA[DATA.town == "Bern"]
    means = (kept.score - kept.base).groupby(kept.arm).mean()
    assert step["line"] == 6
    assert step["results"]["python"]["terms"][0]["estimate"] == pytest.approx(
        means[1] - means[0], rel=1e-5
    )

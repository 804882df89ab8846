import pytest

import bridge
from bridge.r.engine import REngine
from bridge.spec.errors import EngineError
from tests.stata.log.figures import DATA, LOAD
from tests.stata.log.layout import log


@pytest.fixture
def replay(tmp_path):
    """The document for a log's whole text, or for its entries after those that load the data."""
    DATA.to_csv(tmp_path / "trial.csv", index=False)

    def run(*entries, text=None):
        (tmp_path / "a.log").write_text(log(*LOAD, *entries) if text is None else text)
        run.outcome = bridge.replay(tmp_path / "a.log")
        return run.outcome.to_dict()

    return run


@pytest.fixture
def no_r(monkeypatch):
    def finish(*arguments):
        raise EngineError("R was not found.")

    monkeypatch.setattr(REngine, "start", lambda *arguments: None)
    monkeypatch.setattr(REngine, "finish", finish)

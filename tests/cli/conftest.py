import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from cross_checks.support import simulated_trial

COMMAND = Path(sys.executable).with_name("trialbridge")


@pytest.fixture
def trialbridge(tmp_path):
    """The installed command, run in a folder that holds trial.csv."""
    simulated_trial().to_csv(tmp_path / "trial.csv", index=False)

    def run(*arguments, script=None, wait=True, **environment):
        if script is not None:
            (tmp_path / "analysis.do").write_text(script, encoding="utf-8")
        settings = {"cwd": tmp_path, "text": True, "env": os.environ | environment}
        if not wait:  # a background job inherits Ctrl-C as ignored, which a user's command does not
            settings["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return (subprocess.run if wait else subprocess.Popen)(
            [COMMAND, *arguments], **settings, **pipes
        )

    return run

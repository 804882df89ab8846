"""R absent, incomplete, slow or interrupted."""

import json
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

SCRIPT = "stset time, failure(status)\nstcox i.arm"
CHECK = ("check", "analysis.do", "--data", "trial.csv")


def test_without_r_native_fits_work_and_check_says_how_to_install_it(trialbridge, tmp_path):
    no_r = {"PATH": str(tmp_path), "R_HOME": ""}
    assert trialbridge("run", *CHECK[1:], script=SCRIPT, **no_r).returncode == 0
    done = trialbridge(*CHECK, **no_r)
    assert done.returncode == 3
    for expected in ("Haz. ratio", "R is not installed", "apt-get install", "Verdict: unchecked"):
        assert expected in done.stdout
    assert trialbridge("run", *CHECK[1:], "--engine", "r", **no_r).returncode == 2
    assert trialbridge("doctor", **no_r).returncode == 3


def test_where_rpy2_cannot_load_rscript_takes_over(trialbridge, tmp_path):
    (tmp_path / "broken/rpy2").mkdir(parents=True)
    (tmp_path / "broken/rpy2/__init__.py").write_text("raise ImportError('undefined symbol')")
    done = trialbridge(
        *CHECK, "--json", "out.json", script=SCRIPT, PYTHONPATH=str(tmp_path / "broken")
    )
    assert done.returncode == 0
    assert "R ran under Rscript" in done.stdout
    assert json.loads((tmp_path / "out.json").read_text())["provenance"]["r_host"] == "Rscript"


def test_a_missing_r_package_is_unchecked_and_named(trialbridge, tmp_path):
    program = (
        "cat(setdiff(list.dirs(setdiff(.libPaths(), .Library), recursive = FALSE),"
        ' find.package("ordinal")), sep = "\\n")'
    )
    (library := tmp_path / "library").mkdir()
    for package in map(
        Path, subprocess.check_output(["Rscript", "-e", program], text=True).splitlines()
    ):
        if not (library / package.name).exists():
            (library / package.name).symlink_to(package)
    (tmp_path / "profile.R").write_text(f'.libPaths("{library}", include.site = FALSE)\n')
    done = trialbridge(
        *CHECK, script="meologit grade i.arm || site:", R_PROFILE=str(tmp_path / "profile.R")
    )
    assert done.returncode == 3
    assert "sudo apt-get install r-cran-ordinal" in done.stdout


def test_a_hung_fit_is_unchecked_and_the_run_goes_on(trialbridge, tmp_path):
    hang = 'setHook(packageEvent("survival", "onLoad"), function(...) Sys.sleep(3600))\n'
    (profile := tmp_path / "profile.R").write_text(hang)
    script = f"{SCRIPT}\nsummarize x"
    done = trialbridge(*CHECK, "--timeout", "6", script=script, R_PROFILE=str(profile))
    assert done.returncode == 3
    assert done.stdout.count("R did not finish within 6 seconds") == 1
    assert "Steps: 1 unchecked, 1 agree." in done.stdout


def children_of(parent):
    children = []
    for status in Path("/proc").glob("[0-9]*/status"):
        with suppress(OSError):  # it has just ended
            if f"\nPPid:\t{parent}\n" in status.read_text():
                children.append(status.parent.name)
    return children


@pytest.mark.skipif(sys.platform != "linux", reason="finds the worker through /proc")
@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_leaves_no_r_process_and_no_file(trialbridge, tmp_path, interruption):
    script = "forvalues i = 1/500 {\nmeologit grade i.arm || id:\n}"
    process = trialbridge(*CHECK, "--json", "out.json", script=script, wait=False)
    assert process.stdout.read(1)  # the first step is done, so R is running
    workers = children_of(process.pid)
    assert workers
    time.sleep(0.2)
    process.send_signal(interruption)
    try:
        _, errors = process.communicate(timeout=30)
    finally:
        process.kill()
    assert process.returncode == 128 + interruption
    assert "Traceback" not in errors
    assert not any(Path("/proc", pid).exists() for pid in workers)
    assert not (tmp_path / "out.json").exists()

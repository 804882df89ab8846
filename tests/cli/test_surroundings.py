"""A decimal-comma locale, a cap on memory, and how little --help has to load."""

import json
import resource
import subprocess
import sys

import pytest

import bridge
from cross_checks.support import simulated_trial


def test_a_decimal_comma_locale_changes_nothing(trialbridge, tmp_path):
    name = "de_DE.UTF-8"
    subprocess.run(["localedef", "-i", "de_DE", "-f", "UTF-8", tmp_path / name], check=True)
    (tmp_path / "site.R").write_text('options(OutDec = ",")\n')
    # A program that calls us may have adopted the locale, which Python does not do unasked.
    (tmp_path / "sitecustomize.py").write_text(
        "import locale\nlocale.setlocale(locale.LC_ALL, '')\nassert locale.str(0.5) == '0,5'\n"
    )
    script = (
        "generate dose = arm + 0.5\ntabulate dose cured, chi2\nlogit cured i.arm x, level(97.5)\n"
        "margins, at(x=(0.25 1.5))\nstset week, failure(cured)\nsts list, by(dose) at(1.5 2.5)"
    )
    done = trialbridge(
        "check", "analysis.do", "--data", "trial.csv", "--out", "out", script=script,
        LC_ALL=name, LOCPATH=str(tmp_path), R_PROFILE=str(tmp_path / "site.R"),
        PYTHONPATH=str(tmp_path),
    )  # fmt: skip
    assert (done.returncode, done.stderr.count("sitecustomize")) == (0, 0), (
        done.stdout + done.stderr
    )
    there = json.loads((tmp_path / "out/result.json").read_text())["steps"]
    here = bridge.check(script, tmp_path / "trial.csv").to_dict()["steps"]
    for ours, theirs in zip(here, there, strict=True):
        assert ours["results"]["python"] == theirs["results"]["python"]
        assert ours["r_function"] == theirs["r_function"]


PAST_THE_LIMITS = """
import pathlib, bridge
lists = "".join(f"{name} = {list(range(100))}\\n" for name in "abcd")
pathlib.Path("plan.toml").write_text(f"[lists]\\n{lists}[[tables]]\\neach = ['a', 'b', 'c', 'd']")
for script, dialect in [
    ("* " + "x" * 10_000_001, "stata"),
    ("if 1 {\\n" * 5000 + "}\\n" * 5000, "stata"),
    ("regress score i.id##i.time##i.site", "stata"),
    ("melogit cured || site: x z w week || id: x z, intpoints(99)", "stata"),
    ("set obs 40000000\\nforvalues i = 1/100 {\\ngenerate double v`i' = _n\\n}", "stata"),
    ("COMPUTE y = " + "(" * 5000 + "1" + ")" * 5000 + ".", "spss"),
    ("NUMERIC v1 TO v99999999.", "spss"),
    (pathlib.Path("plan.toml"), None),
]:
    try:
        bridge.run(script, dialect and "trial.csv", dialect=dialect)
    except bridge.BridgeError as error:
        print(error.cause)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")
def test_past_a_limit_the_refusal_is_clear_within_a_cap_on_memory_and_time(tmp_path):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (3 << 30,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (120, 120))

    simulated_trial().to_csv(tmp_path / "trial.csv", index=False)
    done = subprocess.run(
        [sys.executable, "-c", PAST_THE_LIMITS],
        cwd=tmp_path, preexec_fn=cap, capture_output=True, text=True,
    )  # fmt: skip
    assert (done.returncode, done.stderr) == (0, "")
    expected = ["longer than", "deep", "columns", "nodes", "memory", "deep", "32,767", "entries"]
    for word, cause in zip(expected, done.stdout.splitlines(), strict=True):
        assert word in cause


def test_help_loads_no_heavy_library(trialbridge):
    done = trialbridge("--help", PYTHONPROFILEIMPORTTIME="1")
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "pydantic", "matplotlib", "rich"}

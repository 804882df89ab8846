"""The installed command, as a user meets it."""

import hashlib
import json
import re
import subprocess
import zipfile

import pytest

from cross_checks.support import fit, simulated_trial

POISSON = "glm cured i.arm x, family(poisson) vce(cluster site) eform"
ON_TRIAL = ("analysis.do", "--data", "trial.csv")


def test_the_demo_agrees_and_can_be_copied_twice(trialbridge):
    assert [trialbridge("example", "demo", "demo").returncode for _ in range(2)] == [0, 0]
    done = trialbridge("check", "demo/analysis.do")
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.endswith("Steps: 5 agree.\nVerdict: agree\n")
    for expected in ("Odds ratio", "2.product (Test)", "chibar2(01)", "Breslow", "ordinal::clmm"):
        assert expected in done.stdout


def test_an_example_never_replaces_edited_work(trialbridge, tmp_path):
    done = trialbridge("example", "demo", ".", script="* mine")
    assert done.returncode == 2
    assert (tmp_path / "analysis.do").read_text() == "* mine"
    assert not (tmp_path / "soup.dta").exists()


def test_doctor_fits_a_model_in_each_package_through_rpy2(trialbridge):
    done = trialbridge("doctor")
    assert done.returncode == 0, done.stdout
    assert "under rpy2" in done.stdout
    for package in ("survival", "lme4", "nlme", "ordinal", "glmmTMB", "MASS", "pscl", "cmprsk"):
        assert re.search(rf"agree +{package} +\d", done.stdout)


def test_the_result_document(trialbridge, tmp_path):
    script = f"* A comment\n\n{POISSON}\ntwoway scatter x z"
    assert trialbridge("check", *ON_TRIAL, "--json", "out.json", script=script).returncode == 0
    document = json.loads((tmp_path / "out.json").read_text(), parse_constant=pytest.fail)
    assert (document["format"], document["verdict"]) == (1, "agree")
    digests = {entry["name"]: entry["sha256"] for entry in document["provenance"]["inputs"]}
    for name in ("analysis.do", "trial.csv"):
        assert digests[name] == hashlib.sha256((tmp_path / name).read_bytes()).hexdigest()
    assert {"python", "numpy", "R", "sandwich"} <= document["provenance"]["versions"].keys()
    (step,) = document["steps"]
    assert (step["line"], step["command"], step["explanation"]) == (3, POISSON, None)
    assert [skipped["line"] for skipped in document["skipped"]] == [4]
    for result in step["results"].values():
        assert (result["scale"], result["n"]) == (
            "eform",
            len(simulated_trial()[["cured", "x"]].dropna()),
        )
        assert [term["name"] for term in result["terms"]] == ["1.arm", "x", "_cons"]


@pytest.mark.parametrize("engine", ["python", "r"])
def test_run_has_one_engine_and_no_verdict(trialbridge, tmp_path, engine):
    done = trialbridge("run", *ON_TRIAL, "--engine", engine, "--json", "out.json", script=POISSON)
    document = json.loads((tmp_path / "out.json").read_text())
    assert (done.returncode, document["verdict"]) == (0, None)
    assert list(document["steps"][0]["results"]) == [engine]
    assert "Verdict" not in done.stdout


@pytest.mark.parametrize("command", ["run", "check"])
@pytest.mark.parametrize(
    ("script", "code"), [("tobit score x, ll(0)", 3), ("generate y = x > 0\nlogit y x if x < .", 2)]
)
def test_what_was_not_fitted_shows_in_the_exit_code(trialbridge, command, script, code):
    assert trialbridge(command, *ON_TRIAL, script=script).returncode == code


def test_bad_input_keeps_the_steps_before_it(trialbridge, tmp_path):
    done = trialbridge("check", *ON_TRIAL, "--out", "report", script=f"{POISSON}\nregress scoer x")
    assert done.returncode == 2
    assert done.stderr.splitlines()[-3:] == [
        "Error: analysis.do, line 2: variable scoer not found.",
        "    regress scoer x",
        "Did you mean score?",
    ]
    assert done.stdout.endswith("Verdict: error\n")
    document = json.loads((tmp_path / "report/result.json").read_text())
    assert (document["verdict"], document["error"]["line"], len(document["steps"])) == (
        "error",
        2,
        1,
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("check", "absent.do"), "absent.do: there is no such file"),
        (("run", "trial.csv"), "trial.csv: a "),
        (("run", "analysis.do", "--data", "absent.dta"), "absent.dta: there is no such file"),
        (("run", *ON_TRIAL, "--json", "trial.csv"), "is not a result document"),
        (("run", *ON_TRIAL, "--json", "trial.csv/out.json"), "cannot be written"),
        (("example", "dmeo", "folder"), "Did you mean demo?"),
    ],
)
def test_mistakes_get_a_message_and_harm_nothing(trialbridge, tmp_path, arguments, message):
    before = (tmp_path / "trial.csv").read_bytes()
    done = trialbridge(*arguments, script=POISSON)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert message in done.stderr
    assert (tmp_path / "trial.csv").read_bytes() == before


def test_a_translation_runs_by_itself_and_holds_no_user_text(trialbridge, tmp_path):
    script = 'rename x stop\nmixed score i.arm stop || site:\nlincom 1.arm + stop // "); quit("no'
    assert trialbridge("translate", *ON_TRIAL, "--out", "in r", script=script).returncode == 0
    analyses = (tmp_path / "in r/analysis.R").read_text().partition("The analyses ====")[2]
    assert "tb_linear_mixed(" in analyses
    assert not re.search("score|stop|site|quit", analyses)
    done = subprocess.run(["Rscript", tmp_path / "in r/analysis.R"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    printed = re.search(r"\(1\) +(\S+)", done.stdout)[1]
    assert float(printed) == pytest.approx(
        fit(script, simulated_trial())["terms"]["(1)"]["estimate"]
    )


def test_a_report_holds_no_single_rows(trialbridge, tmp_path):
    script = 'replace x = 0.123456 in 1\nregress score x\npredict fitted\ndisplay "x is " x[1]'
    done = trialbridge("check", *ON_TRIAL, "--out", "report", script=script)
    assert "x is .123456" in done.stdout
    assert "Wrote report/report.html and report/report.docx." in done.stdout
    written = sorted((tmp_path / "report").iterdir())
    assert [p.name for p in written] == ["report.docx", "report.html", "report.txt", "result.json"]
    assert b".123456" not in zipfile.ZipFile(written[0]).read("word/document.xml")
    for path in written[1:]:
        assert b".123456" not in path.read_bytes()
        assert path.name != "result.json" or b'"predictions"' not in path.read_bytes()

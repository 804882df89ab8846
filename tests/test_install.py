"""A wheel and a git URL, each installed into a new environment outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).parent.parent


def run(*command, cwd):
    environment = {name: text for name, text in os.environ.items() if name[:6] != "PYTHON"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def test_a_wheel_without_the_r_extra_and_then_a_git_url_with_it(tmp_path):
    source, python = tmp_path / "source", tmp_path / "env/bin/python"
    for name in ("bridge", "specs"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    author = ("-c", "user.name=Test", "-c", "user.email=test@example.invalid")
    for command in (["init"], ["add", "."], [*author, "commit", "--message", "Source"]):
        run("git", *command, cwd=source)
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", source, cwd=tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    names = zipfile.ZipFile(wheel).namelist()
    assert {"bridge/py.typed", "bridge/_specs/mirage/plan.toml"} <= set(names)
    assert any(name.endswith("LICENSE") for name in names)
    run(sys.executable, "-m", "venv", "env", cwd=tmp_path)

    def install(*requirements):
        pinned = ("--constraint", ROOT / "constraints.txt")
        run(python, "-m", "pip", "install", "--no-compile", *pinned, *requirements, cwd=tmp_path)

    def host_of_the_demo(folder):
        command = python.with_name("trialbridge")
        run(command, "example", "demo", folder, cwd=tmp_path)
        run(command, "check", "analysis.do", "--out", "report", cwd=tmp_path / folder)
        assert (tmp_path / folder / "report/report.docx").exists()
        document = json.loads((tmp_path / folder / "report/result.json").read_text())
        assert document["verdict"] == "agree"
        return document["provenance"]["r_host"]

    install(wheel)
    assert host_of_the_demo("first") == "Rscript"
    run(python, "-m", "pip", "uninstall", "--yes", "trialbridge", cwd=tmp_path)
    url = source.as_uri().replace("///", "//localhost/")  # an older pip insists on a host
    install(f"trialbridge[r] @ git+{url}", f"rpy2=={metadata.version('rpy2')}")
    assert host_of_the_demo("second") == "rpy2"

"""The manual is current, and its examples run."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from bridge.compare import tolerances

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def python_examples(page):
    return "\n".join(
        re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    )


def test_the_table_of_commands_is_the_one_that_make_docs_writes():
    script = runpy.run_path(ROOT / "scripts/command_table.py")
    assert script["PAGE"].read_text() == script["page"]()


def test_the_table_of_tolerances():
    page = (ROOT / "docs/methods.md").read_text()
    for tolerance in tolerances.ALL:
        cells = re.search(
            rf"^\| {tolerance.name} \|(.+?)\|(.+?)\|(.+?)\|", page, re.MULTILINE
        ).groups()
        assert [*map(float, cells)] == [tolerance.estimate, tolerance.derived, tolerance.loglik]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    ("page", "then"),
    [
        ("interface.md", "assert terms[0]['name'] == 'INCOME'"),
        (
            "architecture.md",
            "from cross_checks.support import assert_agrees, simulated_trial\n"
            "assert_agrees('cloglog cured i.arm [pw=w]\\nmargins r.arm', simulated_trial())",
        ),
    ],
)
def test_examples_run(page, then):
    program = f"{python_examples(page)}\n{then}"
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", ["double-programming.md", "reproducing.md", "regression-tests.md"])
def test_a_walk_through_prints_what_it_shows(page, tmp_path, monkeypatch):
    blocks = re.findall(r"```(sh|text)\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    printed = ""
    for kind, text in blocks:
        if kind == "sh":
            done = subprocess.run(["bash", "-ec", text], capture_output=True, text=True)
            assert done.returncode == 0, done.stdout + done.stderr
            printed = " ".join((done.stdout + done.stderr).split())
        else:
            assert [line for line in text.splitlines() if line not in printed] == [], printed
    exec(python_examples(page), defined := {})
    for name in [name for name in defined if name.startswith("test_")]:
        defined[name]()

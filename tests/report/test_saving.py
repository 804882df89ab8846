"""A report is replaced whole or not at all, and never once it has been edited."""

import hashlib
import os
import shutil
import zipfile

import docx
import pytest

from bridge.cli import saving
from bridge.cli.analyse import analyse
from bridge.job import Job
from bridge.spec.errors import BridgeError
from cross_checks.support import simulated_trial


def write(json_file=None, out=None, script="summarize x"):
    return analyse(Job(script, simulated_trial()), json_file, out)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    write(out=(folder := tmp_path_factory.mktemp("first")))
    return folder


@pytest.fixture
def folder(first, tmp_path):
    return shutil.copytree(first, tmp_path / "out")


def test_an_untouched_report_is_replaced_and_names_its_result_document(folder):
    before = contents(folder)
    write(folder / "result.json", folder, "summarize z")
    after = contents(folder)
    assert after.keys() == before.keys() and all(after[name] != before[name] for name in after)
    assert hashlib.sha256(after["result.json"]).hexdigest().encode() in after["report.html"]


def sign(path):
    document = docx.Document(path)
    document.tables[-1].cell(1, 1).text = "A name"
    document.save(path)


def sign_digitally(path):
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("_xmlsignatures/sig1.xml", "<Signature/>")


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("report.docx", sign, "edited or signed"),
        ("report.docx", sign_digitally, "edited or signed"),
        ("report.docx", lambda path: docx.Document().save(path), "not from an earlier check"),
        ("report.docx", lambda path: path.write_bytes(b"PK broken"), "not from an earlier check"),
        ("report.html", lambda path: path.write_bytes(path.read_bytes() + b"Seen"), "edited"),
        ("report.html", lambda path: path.write_text("<p>Mine"), "not from an earlier check"),
        ("result.json", lambda path: path.unlink(), "report.txt is not from an earlier check"),
    ],
)
def test_nothing_else_is_replaced(folder, name, change, message):
    change(folder / name)
    before = contents(folder)
    with pytest.raises(BridgeError, match=message):
        write(out=folder)
    assert contents(folder) == before


def test_a_report_that_is_signed_during_the_run_is_kept(folder):
    job = Job("summarize z", simulated_trial(), on_request=lambda _: sign(folder / "report.docx"))
    with pytest.raises(BridgeError, match="edited or signed"):
        analyse(job, None, folder)
    assert docx.Document(folder / "report.docx").tables[-1].cell(1, 1).text == "A name"


def test_json_cannot_part_a_report_from_its_document(folder, tmp_path):
    before = contents(folder)
    with pytest.raises(BridgeError, match="belongs to the report"):
        write(folder / "result.json")
    with pytest.raises(BridgeError, match="part of the report"):
        write(tmp_path / "new/report.html", tmp_path / "new")
    assert contents(folder) == before


@pytest.mark.parametrize("fault", [KeyboardInterrupt, PermissionError])
@pytest.mark.parametrize("move", range(8))
def test_a_fault_at_any_move_leaves_the_earlier_report(folder, monkeypatch, move, fault):
    before, moves, real = contents(folder), iter(range(99)), os.replace

    def replace(source, target):
        present = {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}
        assert len({content == b"new" for content in present.values()}) <= 1
        assert not present or "result.json" in present
        due = next(moves) == move
        if not due or fault is KeyboardInterrupt:  # Ctrl-C is seen once the move is made
            real(source, target)
        if due:
            raise fault

    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises((KeyboardInterrupt, BridgeError)):
        saving.write_together(folder, dict.fromkeys(sorted(before, reverse=True), b"new"))
    assert contents(folder) == before

"""`example`: copy an example, with its data."""

import re
import runpy
import shutil
import subprocess
import tempfile
from pathlib import Path

from bridge.cli import saving
from bridge.r.install import find_rscript, how_to_install
from bridge.spec.errors import BridgeError, EngineError, suggest

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the examples inside the package; a checkout keeps them beside it.
EXAMPLES = _PACKAGE / "_specs" if (_PACKAGE / "_specs").is_dir() else _PACKAGE.parent / "specs"
EXPORTER, SIMULATOR = "export.R", "simulate.py"


def copy_example(name: str, folder: Path) -> list[Path]:
    names = sorted(path.name for path in EXAMPLES.iterdir() if path.is_dir())
    if name not in names:
        hint = f"{suggest(name, names) or ''} The examples are: {', '.join(names)}.".lstrip()
        raise BridgeError(f"there is no example called {name}.", hint=hint)
    with tempfile.TemporaryDirectory(prefix="trialbridge-") as staging:
        ignored = shutil.ignore_patterns(SIMULATOR, "__pycache__")
        shutil.copytree(EXAMPLES / name, staging, dirs_exist_ok=True, ignore=ignored)
        if (simulator := EXAMPLES / name / SIMULATOR).exists():
            for table, frame in runpy.run_path(str(simulator))["simulate"]().items():
                frame.to_csv(
                    Path(staging, f"simulated_{table}.csv"), index=False, lineterminator="\n"
                )
        else:
            _export_data(Path(staging))
        return saving.copy_new(Path(staging), folder)


def _export_data(folder: Path) -> None:
    if (rscript := find_rscript()) is None:
        raise EngineError(
            "this example's data come from R, which is not installed.", hint=how_to_install()
        )
    done = subprocess.run(
        [rscript, "--no-init-file", EXPORTER],
        cwd=folder,
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode:
        absent = re.search(r"no package called .(\w+)", done.stderr)
        hint = how_to_install(absent[1]) if absent else None
        raise EngineError(f"R could not export the data: {done.stderr.strip()}", hint=hint)
    (folder / EXPORTER).unlink()

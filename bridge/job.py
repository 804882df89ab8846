"""One run from start to end: read the inputs, run the script, and gather the outcome."""

import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from bridge.compare.against import Against
from bridge.compare.baseline import Baseline
from bridge.compare.step import Event
from bridge.data.dataset import Dataset
from bridge.data.files import sha256
from bridge.data.frames import from_frame
from bridge.data.read import read_file
from bridge.data.text import decode, read_bytes
from bridge.outcome import Outcome, PlanRecord
from bridge.pipeline import Mode, Pipeline
from bridge.plan.pipeline import PlanPipeline
from bridge.r.engine import DEFAULT_TIMEOUT
from bridge.report import provenance
from bridge.spec.errors import BridgeError, DataError, ScriptError
from bridge.spec.request import Request
from bridge.spss import interpreter as spss
from bridge.spss import loading as spss_data
from bridge.spss.session import Session as SpssSession
from bridge.stata import interpreter as stata
from bridge.stata.log.replay import Replay
from bridge.stata.log.witness import LogWitness
from bridge.stata.session import Session as StataSession

Script = str | os.PathLike[str]
Data: TypeAlias = str | os.PathLike[str] | pd.DataFrame | None
TEXT_NAME = "<script>"
DIALECTS = {".do": "stata", ".sps": "spss"}


@dataclass
class Job:
    script: Script
    data: Data = None
    mode: Mode = "python"
    dialect: str | None = None
    repair: bool = False
    data_dir: Path | None = None
    baseline: Path | None = None
    spss_version: int | None = None
    timeout: float = DEFAULT_TIMEOUT
    listen: Callable[[Event], None] = lambda event: None
    on_request: Callable[[Request], None] = lambda request: None
    against: Path | None = None
    is_log: bool = False  # the script is a Stata log, to be replayed
    jobs: int | None = None
    scheduler: str | None = None
    export_to: Path | None = None  # a plan is not run, but written there as a script

    @property
    def is_plan(self) -> bool:
        named = not isinstance(self.script, str) and Path(self.script).suffix.lower() == ".toml"
        return named and not self.is_log

    def execute(self) -> tuple[Outcome, BridgeError | None]:
        """Bad input ends the run, and comes back beside the steps that were done before it."""
        folder = Path.cwd() if isinstance(self.script, str) else Path(self.script).parent
        pipeline = (PlanPipeline if self.is_plan else Pipeline)(
            self.mode, self.timeout, self.listen
        )
        pipeline.on_request = self.on_request
        folders = folder, self.data_dir or folder
        read: dict[Path, str] = {}
        self.inputs: list[tuple[str, str]] = []
        failure = record = None
        try:
            if self.data_dir is not None and not self.data_dir.is_dir():
                raise DataError(f"{self.data_dir}: there is no such folder.")
            pipeline.baseline = None if self.baseline is None else Baseline(self.baseline)
            name, text = self._read_script(pipeline)
            self._read_against(pipeline)
            if isinstance(pipeline, PlanPipeline):
                record = self._run_plan(pipeline, name, text, folders, read)
            elif self._dialect(name) == "spss":
                if self.repair:
                    pipeline.note(None, "There are no repairs for SPSS syntax; it ran as written.")
                syntax = SpssSession(pipeline, *folders, self.spss_version)
                read = syntax.files.read
                self._load_data(syntax, spss_data.read_any)
                spss.run(syntax, text, name)
            else:
                session = StataSession(pipeline, *folders)
                read = session.files.read
                self._load_data(session, read_file)
                pipeline.dataset = lambda: _missing_values(session.data)
                if self.is_log:
                    pipeline.witness = witness = LogWitness()
                    Replay(session, witness).run(text, name)
                else:
                    stata.Interpreter(session, self.repair).run(text, name)
            pipeline.close_witness()
        except BridgeError as error:
            failure = error
        finally:
            pipeline.close()
        self.inputs += [(path.name, digest) for path, digest in read.items()]
        r = pipeline.r
        sources = provenance.describe(self.inputs, r.versions if r else {}, r.host if r else None)
        if self.is_log:
            sources["shared"] = provenance.SHARED_IN_REPLAY
        if self.is_plan:
            sources["shared"] = provenance.SHARED_IN_PLAN
        if failure is None:
            pipeline.close_baseline(sources)
        return Outcome(tuple(pipeline.events), sources, pipeline.checks, failure, record), failure

    def _run_plan(
        self,
        pipeline: PlanPipeline,
        name: str,
        text: str,
        folders: tuple[Path, Path],
        read: dict[Path, str],
    ) -> PlanRecord | None:
        from bridge.plan import runner  # its libraries are slow to import

        if self.data is not None or self.dialect or self.against:
            raise ScriptError(
                f"{name}: a plan names its own data and dialect, and takes no --against.",
                hint="If its data are in another folder, name that with --data-dir.",
            )
        workers = runner.Workers(self.jobs or 1, self.scheduler)
        if self.jobs and self.scheduler:
            raise ScriptError("give --jobs or --scheduler, not both.")
        context = runner.open_plan(
            name, text, pipeline, folders, self.spss_version, self.repair, workers
        )
        context.workspace.read = read
        if self.export_to is None:
            return runner.run(context)
        runner.export(context, self.export_to)
        return None

    def _read_against(self, pipeline: Pipeline) -> None:
        if self.against is not None:
            pipeline.witness = against = Against(self.against)
            self.inputs.append((self.against.name, sha256(self.against)))
            for note in against.notes:
                pipeline.note(None, note)

    def _read_script(self, pipeline: Pipeline) -> tuple[str, str]:
        if isinstance(self.script, str):
            name, raw = TEXT_NAME, self.script.encode(errors="replace")
            one_word = "\n" not in self.script and " " not in self.script
            if one_word and self.script.endswith((*DIALECTS, ".toml")):
                raise ScriptError(
                    f"{self.script} was given as text, and is not a command.",
                    hint=f'To run that file, pass pathlib.Path("{self.script}").',
                )
        else:
            path = Path(self.script)
            name, raw = path.name, read_bytes(path)
        self.inputs.append((name, hashlib.sha256(raw).hexdigest()))
        if not self.is_plan:
            self._dialect(name)  # a file of the wrong kind is named as such, not as bad text
        text, notes = decode(raw, name)
        for note in notes:
            pipeline.note(None, note)
        return name, text

    def _dialect(self, name: str) -> str:
        suffix = ".do" if isinstance(self.script, str) else Path(name).suffix.lower()
        dialect = "stata" if self.is_log else self.dialect or DIALECTS.get(suffix)
        if self.jobs or self.scheduler or self.export_to:
            raise ScriptError(f"{name}: export, --jobs and --scheduler need a plan (.toml).")
        if dialect is None:
            raise ScriptError(
                f"{name}: a Stata do-file (.do), SPSS syntax (.sps) or plan (.toml) is needed.",
                hint="For a Stata log, use replay." if suffix in (".log", ".smcl") else None,
            )
        if dialect.lower() not in DIALECTS.values():
            raise ScriptError(f"{name}: the dialect {dialect} is not supported; use stata or spss.")
        if self.spss_version is not None and dialect.lower() != "spss":
            raise ScriptError(f"{name}: --spss-version applies only to SPSS syntax.")
        return dialect.lower()

    def _load_data(
        self, session: StataSession | SpssSession, read: Callable[[Path], Dataset]
    ) -> None:
        if self.data is None:
            return
        if isinstance(self.data, pd.DataFrame):
            name, dataset = "<DataFrame>", from_frame(self.data)
            digest = hashlib.sha256(repr(list(dataset.columns)).encode())
            for column in dataset.columns.values():
                digest.update(pd.util.hash_array(column.values).tobytes())
            self.inputs.append((name, digest.hexdigest()))
        elif isinstance(self.data, str | os.PathLike):
            path = Path(self.data)
            name, dataset = path.name, read(path)
            self.inputs.append((name, sha256(path)))
        else:
            raise DataError(f"data must be a path or a DataFrame, not {type(self.data).__name__}.")
        session.load(dataset)
        session.data_argument = name


def _missing_values(data: Dataset) -> pd.DataFrame:
    """NaN where a value is missing and 0 elsewhere, indexed by row number."""
    rows = pd.RangeIndex(1, len(data) + 1)
    absent = pd.DataFrame({name: column.absent for name, column in data.columns.items()}, rows)
    return absent.astype("float32").mask(absent)

"""Run a script's steps in R, one at a time, while the caller does other work."""

import json
import tempfile
from collections.abc import Callable
from pathlib import Path

from bridge.r import worker as workers
from bridge.r.decode import decode
from bridge.r.install import PACKAGES, how_to_install
from bridge.r.script import ScriptWriter, function_name, library_code
from bridge.spec.answer import Answer
from bridge.spec.errors import EngineError, RaisedInR
from bridge.spec.request import Request

DEFAULT_TIMEOUT = 1800.0


class REngine:
    """`start` hands R a step and returns at once; `finish` waits for its answer."""

    def __init__(self, timeout: float = DEFAULT_TIMEOUT, fit_packages: bool = True) -> None:
        self.timeout = timeout
        self.versions: dict[str, str] = {}
        self.host: str | None = None
        self.fallback_reason: str | None = None
        self.code = ""  # of the step last started, with the variable behind each alias in it
        self.names: dict[str, str] = {}
        self._fit_packages = fit_packages
        self._folder = tempfile.TemporaryDirectory(prefix="trialbridge-")
        self._writer = ScriptWriter(Path(self._folder.name))
        self._worker: workers.Worker | None = None
        self._fitted: set[int] = set()
        self._unwanted: set[int] = set()  # fits that R still holds, and may free
        self._loaded: set[str] = set()
        self._pending: Request | EngineError | None = None

    def start(self, request: Request) -> None:
        try:
            worker = self._live_worker()
            if not self._fitted.issuperset(request.models()):
                raise EngineError("R has no fit of the model that this step uses.")
        except EngineError as error:
            self._pending = error
            return
        function = function_name(request.spec)
        library = "" if function in self._loaded else library_code([function])
        self._loaded.add(function)
        option = f"options(trialbridge.package = {str(self._fit_packages).upper()})\n"
        freed = "".join(f"steps$step{step} <- NULL\n" for step in sorted(self._unwanted))
        self._unwanted.clear()
        self._path(request, ".library.R").write_text(option + freed + library, encoding="utf-8")
        self.code, self.names = self._writer.write_step(request), self._writer.names(request.step)
        self._path(request, ".R").write_text(self.code, encoding="utf-8")
        self._pending = request
        worker.send(self._writer.folder, f"step{request.step}")

    @property
    def busy(self) -> bool:
        return isinstance(self._pending, Request)

    def finish(self, tick: Callable[[], None] = lambda: None) -> Answer:
        request, self._pending = self._pending, None
        if isinstance(request, EngineError):
            raise request
        assert request is not None and self._worker is not None
        self._worker.wait_for(self._path(request, ".done"), self.timeout, tick)
        self._record_versions(self._path(request, ".done").read_text(encoding="utf-8"))
        self._path(request, ".csv").unlink()
        if self._path(request, ".error").exists():
            report = self._path(request, ".error").read_text(encoding="utf-8", errors="replace")
            package, _, message = report.partition("\n")
            if package:
                hint = how_to_install(package)
                raise EngineError(f"The R package {package} is not installed.", hint=hint)
            raise RaisedInR(f"R could not do this step: {' '.join(message.split())}")
        self._fitted.add(request.step)
        return decode(json.loads(self._path(request, ".result").read_text(encoding="utf-8")))

    def keep_fits(self, steps: set[int]) -> None:
        self._unwanted |= self._fitted - steps
        self._fitted &= steps

    def close(self) -> None:
        if self._worker is not None:
            if self._worker.alive and not self.busy:
                workers.release(self._worker)
            else:
                self._worker.stop()
            self._worker = None
        self._folder.cleanup()

    def _live_worker(self) -> workers.Worker:
        if self._worker is not None and not self._worker.alive:
            self._worker.stop()
            self._worker = None
        if self._worker is None:
            self._fitted.clear()
            self._loaded.clear()
            self._worker = workers.acquire()
            self.host, self.fallback_reason = self._worker.host, self._worker.fallback_reason
        return self._worker

    def _path(self, request: Request, suffix: str) -> Path:
        return self._writer.folder / f"step{request.step}{suffix}"

    def _record_versions(self, report: str) -> None:
        r_version, *packages = report.splitlines()
        self.versions["R"] = r_version.removeprefix("R version ")
        for name, _, version in (line.partition(" ") for line in packages):
            if name in PACKAGES or name == "TMB":
                self.versions[name] = version

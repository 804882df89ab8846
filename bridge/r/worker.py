"""The R process. It outlives a check, because loading R's packages takes seconds."""

import atexit
import importlib.util
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from bridge.r.install import find_rscript, how_to_install
from bridge.r.script import library_code
from bridge.spec.errors import EngineError

STARTUP_SECONDS = 120.0


class Worker:
    """One R process, under rpy2 if that loads and under Rscript otherwise."""

    def __init__(self) -> None:
        rscript = find_rscript()
        if rscript is None:
            raise EngineError("R is not installed, or not on the PATH.", hint=how_to_install())
        self._home = tempfile.TemporaryDirectory(prefix="trialbridge-r-")
        home = Path(self._home.name)
        startup, ready = home / "serve.R", home / "ready"
        self._log = home / "log"
        self.host = "rpy2"
        self.fallback_reason: str | None = None
        code = library_code(["serve_step"])

        if importlib.util.find_spec("rpy2") is None:
            self.fallback_reason = "rpy2 is not installed"
        else:
            startup.write_text(code, encoding="utf-8")
            program = Path(__file__).with_name("embedded.py")
            self._spawn([sys.executable, "-P", str(program), str(startup), str(ready)])
            try:
                self.wait_for(ready, STARTUP_SECONDS)
            except EngineError:
                self.fallback_reason = f"rpy2 could not load ({self._last_words()})"
        if self.fallback_reason:
            self.host = "Rscript"
            startup.write_text(code + "\nserve_stdin()\n", encoding="utf-8")
            self._spawn([rscript, "--no-init-file", str(startup)])

    def _spawn(self, command: list[str]) -> None:
        environment = os.environ | {"TMPDIR": self._home.name, "LC_NUMERIC": "C"}
        # Neither may a project's .Rprofile change the numbers.
        environment["R_PROFILE_USER"] = os.devnull
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                cwd=self._home.name,
                env=environment,
                start_new_session=True,  # Ctrl-C reaches only us, and we stop R
            )

    @property
    def alive(self) -> bool:
        return self.process.poll() is None

    def send(self, folder: Path, name: str) -> None:
        assert self.process.stdin is not None
        try:
            self.process.stdin.write(f"{folder}\n{name}\n".encode())
            self.process.stdin.flush()
        except OSError:
            self._kill()  # wait_for reports it

    def wait_for(
        self, signal: Path, timeout: float, tick: Callable[[], None] = lambda: None
    ) -> None:
        """Wait until R creates this file. A crash or a time-out raises, and ends the process."""
        start = time.monotonic()
        try:
            while not signal.exists():
                waited = time.monotonic() - start
                if not self.alive and not signal.exists():
                    status = self.process.returncode
                    raise EngineError(f"The R process stopped (exit status {status}).")
                if waited > timeout:
                    raise EngineError(
                        f"R did not finish within {timeout:g} seconds.",
                        hint="Allow it longer with --timeout.",
                    )
                tick()
                time.sleep(min(0.05, 0.001 + waited / 20))
        except BaseException:
            self._kill()
            raise

    def _last_words(self) -> str:
        lines = self._log.read_text(errors="replace").strip().splitlines()
        return lines[-1][:200] if lines else "no message"

    def _kill(self) -> None:
        self.process.kill()
        self.process.wait()
        if self.process.stdin is not None:
            with suppress(OSError):  # unsent text for a dead process
                self.process.stdin.close()

    def stop(self) -> None:
        self._kill()
        self._home.cleanup()


_idle: list[Worker] = []
_lock = threading.Lock()


def acquire() -> Worker:
    """A worker for the caller's sole use, so that checks in two threads do not meet."""
    with _lock:
        while _idle:
            worker = _idle.pop()
            if worker.alive:
                return worker
            worker.stop()
    return Worker()


def release(worker: Worker) -> None:
    with _lock:
        _idle.append(worker)


@atexit.register
def stop_idle() -> None:
    with _lock:
        while _idle:
            _idle.pop().stop()

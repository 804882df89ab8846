"""The worker's main program: R embedded through rpy2. Run as a file, never imported."""

import sys
from pathlib import Path


def main(startup: str, ready: str) -> None:
    import rpy2.rinterface as r

    r.initr()
    r.baseenv["sys.source"](startup, r.globalenv)
    Path(ready).touch()
    while (folder := sys.stdin.buffer.readline()) and (name := sys.stdin.buffer.readline()):
        r.globalenv["serve_step"](folder.decode().rstrip("\n"), name.decode().rstrip("\n"))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""The commands and their flags. Each imports its work when called, so --help is quick."""

import signal
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from bridge.spec.errors import BridgeError

app = typer.Typer(
    help="Run a trial's Stata or SPSS analysis in Python and in R, and compare the two.\n\n"
    "Exit codes: 0 agree, 1 differ, 2 error, 3 unchecked.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


class Engine(StrEnum):
    python = "python"
    r = "r"


Script = Annotated[
    Path,
    typer.Argument(
        metavar="SCRIPT", help="A Stata do-file (.do), SPSS syntax (.sps) or plan (.toml)."
    ),
]
Data = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Data to load before the first line.")
]
DataDir = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Where the script's data are. Default: its folder."),
]
Json = Annotated[
    Path | None, typer.Option("--json", metavar="FILE", help="Write the result document.")
]
Repair = Annotated[bool, typer.Option("--repair", help="Mend known slips, and record each repair.")]
Timeout = Annotated[
    float, typer.Option(metavar="SECONDS", min=0, help="The time R may take for a step.")
]
SpssVersion = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, help="The SPSS release whose defaults apply. Default: 26."),
]
Jobs = Annotated[
    int | None,
    typer.Option(
        metavar="N", min=1, max=256, help="Processes for a plan's imputations and resamples."
    ),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask cluster to run them on instead.")
]


def _job(script: Path, **settings: Any) -> Any:
    from bridge.job import Job

    return Job(script, **settings)


@app.command()
def run(
    script: Script,
    data: Data = None,
    engine: Annotated[
        Engine, typer.Option(help="The engine that fits the models.")
    ] = Engine.python,
    json_file: Json = None,
    data_dir: DataDir = None,
    repair: Repair = False,
    spss_version: SpssVersion = None,
    timeout: Timeout = 1800,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a script or plan on one engine."""
    from bridge.cli.analyse import analyse

    job = _job(
        script,
        data=data,
        mode=engine.value,
        data_dir=data_dir,
        repair=repair,
        spss_version=spss_version,
        timeout=timeout,
        jobs=jobs,
        scheduler=scheduler,
    )
    raise typer.Exit(analyse(job, json_file))


@app.command()
def check(
    script: Script,
    data: Data = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the report here.")] = None,
    json_file: Json = None,
    baseline: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="An earlier --json, whose figures must not have moved."),
    ] = None,
    against: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Another program's terms, estimates and standard errors."
        ),
    ] = None,
    data_dir: DataDir = None,
    repair: Repair = False,
    spss_version: SpssVersion = None,
    timeout: Timeout = 1800,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a script or plan in Python and in R, and say whether they agree."""
    from bridge.cli.analyse import analyse

    job = _job(
        script,
        data=data,
        mode="check",
        baseline=baseline,
        against=against,
        data_dir=data_dir,
        repair=repair,
        spss_version=spss_version,
        timeout=timeout,
        jobs=jobs,
        scheduler=scheduler,
    )
    raise typer.Exit(analyse(job, json_file, out))


@app.command()
def replay(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A Stata log, plain or SMCL.")],
    data_dir: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where the log's data are. Default: its folder."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the report here.")] = None,
    json_file: Json = None,
    data: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Data that were in use when the log began.")
    ] = None,
    timeout: Timeout = 1800,
) -> None:
    """Rerun a Stata log, and compare its figures with Python's and R's."""
    from bridge.cli.analyse import analyse

    job = _job(log, data=data, mode="check", data_dir=data_dir, timeout=timeout, is_log=True)
    raise typer.Exit(analyse(job, json_file, out))


@app.command()
def translate(
    script: Script,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write the R script and its data here.")],
    data: Data = None,
    data_dir: DataDir = None,
    repair: Repair = False,
    spss_version: SpssVersion = None,
) -> None:
    """Write a standalone R script, with its data."""
    from bridge.cli.analyse import translate

    job = _job(script, data=data, data_dir=data_dir, repair=repair, spss_version=spss_version)
    raise typer.Exit(translate(job, out))


@app.command()
def export(
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan (.toml).")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write the script and its data here.")],
    data_dir: DataDir = None,
) -> None:
    """Write a plan as one script, to be run in Stata or SPSS."""
    from bridge.cli.analyse import export

    export(_job(plan, data_dir=data_dir), out)


@app.command()
def example(
    name: Annotated[
        str,
        typer.Argument(metavar="NAME", help="demo, or a trial's plan. Any other name lists them."),
    ],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put it.")],
) -> None:
    """Copy an example, with its data."""
    from bridge.cli.example import copy_example

    files = copy_example(name, folder)
    start = next(path for path in files if path.name in ("plan.toml", "analysis.do"))
    print(f"Wrote {len(files)} files to {folder}. Next:")
    print(f"  trialbridge check {start} --out {folder / 'report'}")


@app.command()
def doctor() -> None:
    """Fit a tiny model in each R package."""
    from bridge.cli.doctor import doctor

    raise typer.Exit(doctor())


def main() -> None:
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))  # so R is stopped
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        app()
    except BridgeError as error:
        from bridge.report.wording import printable

        print(printable(f"Error: {error}"), file=sys.stderr)
        sys.exit(2)
    except Exception:
        # Python's own exit code for a crash is 1, which here would read as "differ".
        import traceback

        traceback.print_exc()
        print("Error: this is a fault in trialbridge, not in your files.", file=sys.stderr)
        sys.exit(2)

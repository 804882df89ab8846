"""Run a plan: data, scores, preparation, analyses, sample sizes, tables and figures."""

from pathlib import Path

from bridge.data.dataset import Dataset
from bridge.data.files import sha256
from bridge.data.read import check_readable
from bridge.data.text import decode, read_bytes
from bridge.plan import sample_sizes
from bridge.plan.analyses import Analyses
from bridge.plan.context import Context, Workers
from bridge.plan.exhibits import consort, curves, events, forest, plots, summary
from bridge.plan.exhibits.exhibit import Filled
from bridge.plan.export import write_script
from bridge.plan.format import exhibits
from bridge.plan.format.load import load
from bridge.plan.format.source import Source
from bridge.plan.pipeline import PlanPipeline
from bridge.plan.record import Record
from bridge.plan.scores import add_score
from bridge.plan.workspace import SpssWorkspace, StataWorkspace


def open_plan(
    name: str,
    text: str,
    pipeline: PlanPipeline,
    folders: tuple[Path, Path],
    spss_version: int | None,
    repair: bool,
    workers: Workers,
) -> Context:
    plan = load(source := Source(name, text))
    is_stata = plan.dialect == "stata"
    if spss_version if is_stata else repair:
        flag = "--spss-version" if is_stata else "--repair"
        raise source.error("dialect", f"{flag} does not apply to a plan in {plan.dialect}.")
    if workers != Workers() and not any(own.imputation or own.bootstrap for own in plan.analyses):
        flag = "--scheduler" if workers.scheduler else "--jobs"
        pipeline.note(None, f"{flag} was not used: the plan has no imputation or bootstrap.")
    workspace = (StataWorkspace if is_stata else SpssWorkspace)(*folders, spss_version, repair)
    return Context(plan, source, workspace, pipeline, workers)


def _input(context: Context, folder: Path, name: str) -> Path:
    check_readable(path := folder / name)
    context.workspace.read[path] = sha256(path)
    return path


def _scored_data(context: Context) -> dict[str, Dataset]:
    workspace, source = context.workspace, context.source
    if len({name.lower() for name in context.plan.data}) < len(context.plan.data):
        raise source.error("data", "two names differ only in letter case.")
    sets = {}
    for name, file in context.plan.data.items():
        with source.blaming(f"data.{name}"):
            sets[name] = data = workspace.load(_input(context, workspace.data_folder, file))
        for note in data.notes:
            context.pipeline.note(None, note)
        data.notes = ()
    for score in context.plan.scores:
        with source.blaming(score.key):
            add_score(score, sets[score.data], lambda file: _input(context, workspace.folder, file))
    return sets


def _prepare(context: Context, sets: dict[str, Dataset]) -> None:
    workspace, script = context.workspace, context.plan.prepare
    for name, data in sets.items():
        workspace.add(name, data)
    if script is None:
        return
    with context.source.blaming("prepare"):
        path = _input(context, workspace.folder, script)
    if path.suffix.lower() != workspace.script_suffix:
        cause = f"a plan in {context.plan.dialect} needs a {workspace.script_suffix} file."
        raise context.source.error("prepare", cause)
    text, notes = decode(read_bytes(path), path.name)
    for note in notes:
        context.pipeline.note(None, note)
    with context.pipeline.within("preparation"):
        workspace.prepare(context.pipeline, text, path.name)


def _fill(context: Context, entry: exhibits.Table | exhibits.Figure, analyses: Analyses) -> Filled:
    with context.pipeline.within(entry.id):
        match entry:
            case exhibits.SummaryTable():
                return summary.fill(context, entry, analyses)
            case exhibits.EventsTable():
                return events.fill(context, entry)
            case exhibits.Consort():
                return consort.fill(context, entry)
            case exhibits.Curves():
                return curves.fill(context, entry)
            case exhibits.Summaries():
                return plots.fill(context, entry)
            case exhibits.Forest():
                return forest.fill(context, entry, analyses)


def export(context: Context, folder: Path) -> None:
    sets = _scored_data(context)
    scored = set(context.workspace.read)
    _prepare(context, sets)  # to learn which files it reads
    write_script(context, sets, context.workspace.read.keys() - scored, folder)


def run(context: Context) -> Record:
    plan, analyses = context.plan, Analyses(context)
    _prepare(context, _scored_data(context))
    for analysis in plan.analyses:
        for population in analysis.cohorts:
            analyses.run(analysis, population)
    sizes = []
    for entry in plan.sample_sizes:
        with context.pipeline.within(entry.id):
            sizes.append(sample_sizes.calculate(context, entry, analyses))
    tables = [_fill(context, entry, analyses) for entry in plan.tables]
    figures = [_fill(context, entry, analyses) for entry in plan.figures]
    return Record(plan, analyses.done, sizes, tables, figures)

"""A plan as one script and its data, for someone who has Stata or SPSS to run."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from bridge.data import missing
from bridge.data.dataset import Column, Dataset
from bridge.plan.context import Context
from bridge.plan.format.analyses import Analysis
from bridge.spec.errors import BridgeError

STEM = "analyses"
_LETTERS = {float(missing.ordered(missing.named(name))): name[1:] for name in missing.NAMES[1:]}


def _cells(column: Column) -> np.ndarray:
    """With Stata's `.a` to `.z` as their letters."""
    if column.is_text:
        return column.values
    cells = np.where(column.absent, np.nan, column.values)
    kinds = missing.kind(column.values) * column.absent
    if kinds.any():
        cells = cells.astype(object)
        cells[kinds > 0] = [missing.NAMES[kind][1:] for kind in kinds[kinds > 0]]
    return cells


def _write_data(data: Dataset, path: Path) -> None:
    import pyreadstat

    columns = data.columns
    frame = pd.DataFrame({name: _cells(column) for name, column in columns.items()})
    labels = {
        name: {
            code if column.is_text or code % 1 else _LETTERS.get(code, int(code)): text
            for code, text in own.items()
        }
        for name, column in columns.items()
        if (own := data.value_labels.get(column.value_labels))
    }
    described = {
        "column_labels": {name: column.label for name, column in columns.items() if column.label},
        "variable_value_labels": labels,
    }
    try:
        if path.suffix == ".dta":
            formats = {
                name: own.format for name, own in columns.items() if own.format.startswith("%t")
            }
            letters = {
                name: sorted(used)
                for name, own in columns.items()
                if not own.is_text
                and (used := {*frame[name], *labels.get(name, ())} & {*_LETTERS.values()})
            }
            pyreadstat.write_dta(
                frame, path, variable_format=formats, missing_user_values=letters, **described
            )
        else:
            declared = {
                name: [low if low == high else {"lo": low, "hi": high} for low, high in ranges]
                for name, column in columns.items()
                if (ranges := column.missing_ranges)
            }
            pyreadstat.write_sav(frame, path, missing_ranges=declared, **described)
    except (pyreadstat.PyreadstatError, pyreadstat.ReadstatError) as error:
        raise BridgeError(f"{path.name} could not be written: {error}.") from None


def _comment(text: str) -> str:
    """Safe in both dialects, whatever the text."""
    plain = re.sub(r"[^\w ,:()%<>=+-]+", " ", text.replace(".", "_"))
    return f"* {' '.join(plain.split())}."


def _analysis(context: Context, analysis: Analysis, population_id: str | None) -> list[str]:
    plan, workspace = context.plan, context.workspace
    lines = ["", _comment(", ".join(filter(None, [analysis.id, population_id, analysis.title])))]
    if analysis.commands is None or analysis.imputation or analysis.bootstrap:
        return [*lines, _comment("Left out: it uses a method or random draws of trialbridge")]
    is_stata, file = plan.dialect == "stata", analysis.data + workspace.suffix
    lines.append(f'use "{file}", clear' if is_stata else f"GET FILE='{file}'.")
    population = next((own for own in plan.populations if own.id == population_id), None)
    if population and population.where:
        lines.append(workspace.selection(population.where))
    if population and population.arm:
        change = f"{plan.arm} = {population.arm}"
        lines.append(f"replace {change}" if is_stata else f"COMPUTE {change}.")
    if analysis.where:
        lines.append(workspace.selection(analysis.where))
    own = _contained if is_stata else str.strip
    if not analysis.fallback:
        return [*lines, own(analysis.commands)]
    planned, spare = own(analysis.commands), own(analysis.fallback.commands)
    if not is_stata:
        return [*lines, planned, _comment("The fallback, if that failed"), spare]
    caution = _comment(
        "Stata may report an infinite coefficient with no error: then run the fallback"
    )
    return [*lines, caution, "capture noisily {", planned, "}", "if _rc {", spare, "}"]


def _contained(commands: str) -> str:
    """In one do-file, what an analysis leaves behind would stop the next."""
    programs = re.findall(r"(?m)^\s*pr(?:og\w*|o)? +(?:def?\w* +)?(?!drop\b)(\w+)", commands)
    lines = [*(f"capture program drop {name}" for name in programs), commands.strip()]
    return "\n".join(lines + ["#delimit cr"] * bool(re.search(r"(?m)^\s*#d", commands)))


def _check_saves(script: Path, names: Iterable[str]) -> None:
    for number, line in enumerate(script.read_text(errors="replace").splitlines(), 1):
        saved = re.fullmatch(r'\s*save\s+"?([\w-]+)(\.dta)?"?\s*(//.*)?', line)
        if saved and saved[1] in names:
            error = BridgeError(f"Stata will not save over {saved[1]}.dta.", hint="Add , replace.")
            error.locate(script.name, number)
            raise error


def write_script(
    context: Context, sets: dict[str, Dataset], others: Iterable[Path], folder: Path
) -> None:
    """`sets` are the scored data, and `others` the files that the preparation read for itself."""
    plan, workspace = context.plan, context.workspace
    is_stata = plan.dialect == "stata"
    lines = ["* Encoding: UTF-8."] * (not is_stata)
    lines.append(_comment(plan.title + ": simulated data" * plan.simulated))
    lines += ["capture log close", f"log using {STEM}.log, text replace"] * is_stata
    for name, data in sets.items():
        scored, file = f"scored_{name}{workspace.suffix}", name + workspace.suffix
        _write_data(data, folder / scored)
        lines += (
            [f'use "{scored}", clear', f'save "{file}", replace']
            if is_stata
            else [f"GET FILE='{scored}'.", f"SAVE OUTFILE='{file}'."]
        )
    if plan.prepare:
        name = Path(plan.prepare).name
        lines.append(f'do "{name}"' if is_stata else f"INSERT FILE='{name}'.")
    for analysis in plan.analyses:
        for population in analysis.cohorts:
            lines += _analysis(context, analysis, population)
    script = folder / (STEM + workspace.script_suffix)
    for path in sorted({*workspace.scripts(), *(path.resolve() for path in others)}):
        if (folder / path.name).exists() or path.name == script.name:
            raise BridgeError(f"two files would be called {path.name}. Rename {path}.")
        if path.suffix.lower() == ".do" and path in map(Path.resolve, workspace.read):
            _check_saves(path, sets)
        (folder / path.name).write_bytes(path.read_bytes())
    script.write_text("\n".join([*lines, *["log close"] * is_stata, ""]), encoding="utf-8")

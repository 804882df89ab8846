"""A plan as one script and its data, for someone who has Stata or SPSS to run."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from bridge.data.dataset import Dataset
from bridge.plan.context import Context
from bridge.plan.format.analyses import Analysis
from bridge.spec.errors import BridgeError

STEM = "analyses"


def _write_data(data: Dataset, path: Path) -> None:
    import pyreadstat

    columns = data.columns
    frame = pd.DataFrame(
        {
            name: column.values
            if column.is_text
            else np.where(column.absent, np.nan, column.values)
            for name, column in columns.items()
        }
    )
    labels = {
        name: {
            code if column.is_text or code % 1 else int(code): text for code, text in own.items()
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
            pyreadstat.write_dta(frame, path, variable_format=formats, **described)
        else:
            missing = {
                name: [low if low == high else {"lo": low, "hi": high} for low, high in ranges]
                for name, column in columns.items()
                if (ranges := column.missing_ranges)
            }
            pyreadstat.write_sav(frame, path, missing_ranges=missing, **described)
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
    if not analysis.fallback:
        return [*lines, analysis.commands.strip()]
    spare = analysis.fallback.commands.strip()
    if not is_stata:
        return [*lines, analysis.commands.strip(), _comment("The fallback, if that failed"), spare]
    return [*lines, "capture noisily {", analysis.commands.strip(), "}", "if _rc {", spare, "}"]


def write_script(context: Context, sets: dict[str, Dataset], folder: Path) -> None:
    """`sets` are the scored data. Running the script does not change the copies that it reads."""
    plan, workspace = context.plan, context.workspace
    is_stata = plan.dialect == "stata"
    lines = [_comment(plan.title + ": simulated data" * plan.simulated)]
    lines += [f"log using {STEM}.log, text replace"] * is_stata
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
        for population in analysis.populations or [None]:  # type: ignore[list-item]
            lines += _analysis(context, analysis, population)
    script = folder / (STEM + workspace.script_suffix)
    for path in workspace.scripts():
        if (folder / path.name).exists() or path.name == script.name:
            raise BridgeError(f"two files would be called {path.name}. Rename {path}.")
        (folder / path.name).write_bytes(path.read_bytes())
    script.write_text("\n".join([*lines, *["log close"] * is_stata, ""]), encoding="utf-8")

"""Slips in published code, and the valid line that each one meant.

They are tried only on a line that has already been refused.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from bridge.spec.analyst import Repair
from bridge.spec.errors import ScriptError
from bridge.spec.parts import Continuous, Term, Var
from bridge.stata.language.scanning import abbreviates, chunks, first_word, partition, split
from bridge.stata.registry import COMMANDS
from bridge.stata.session import Session
from bridge.stata.stored import Estimation

_PLACEHOLDER = re.compile(r"\[[^\[\]=]*(?:\.\.\.|\u2026)[^\[\]]*\]|\.\.\.|\u2026|<\w[\w ]*>")
_ROBUST = re.compile(r"r(o\w*)?$|vce\(\s*(r|cl)|cl\w*\(")


def refuse_placeholder(text: str) -> None:
    if found := _PLACEHOLDER.search(re.sub(r'"[^"]*"', "", text)):
        raise ScriptError(
            f"{found[0]} is a placeholder, which no repair can fill in.",
            hint="Write out what it stands for.",
        )


@dataclass
class _Line:
    """An estimation command, taken apart."""

    name: str
    body: str
    options: list[str]
    reasons: list[str] = field(default_factory=list)

    def take(self, pattern: str) -> list[str]:
        taken = [option for option in self.options if re.fullmatch(pattern, option)]
        self.options = [option for option in self.options if option not in taken]
        return taken

    def __str__(self) -> str:
        return f"{self.name} {self.body}" + (f", {' '.join(self.options)}" if self.options else "")


def _missing_comma(line: _Line, session: Session) -> None:
    declared = [o for c in COMMANDS if c.name == line.name for o in c.options + c.cosmetic]
    pieces = chunks(line.body)
    for at, piece in enumerate(pieces):
        word = piece.partition("(")[0]
        is_option = word == "reml" or any(abbreviates(word, option.spelling) for option in declared)
        if at and is_option and not any(name.startswith(word) for name in session.data.columns):
            if len(word) > 2 and "if" not in pieces[at:] and not line.options:
                line.body, line.options = " ".join(pieces[:at]), pieces[at:]
                line.reasons.append(f"The options, from {piece} on, need a comma before them.")
            return


def _varlist(line: _Line, session: Session) -> None:
    names, *rest = split(line.body, r"\s(?=(?:if|in)\s|\[|\|\|)", 1)
    if "+" in names:
        names = " ".join(names.replace("+", " ").split())
        line.reasons.append("Variables are separated by spaces, not by +.")
    if re.search(r"\s#|#\s", names):
        names = re.sub(r"\s*(##?)\s*", r"\1", names)
        line.reasons.append("There may be no space beside # or ##.")
    line.body = " ".join([names, *rest])


def _cluster_comma(line: _Line, session: Session) -> None:
    for at, option in enumerate(line.options):
        if found := re.fullmatch(r"vce\(\s*(cl\w*)\s*,\s*(\w+)\s*\)", option):
            line.options[at] = f"vce({found[1]} {found[2]})"
            line.reasons.append("The cluster variable follows cluster without a comma.")


def _group_without_bars(line: _Line, session: Session) -> None:
    groups = line.take(r"\w+:")
    if "||" not in line.body and (found := re.search(r"\s(\w+:)$", line.body)):
        line.body, groups = line.body[: found.start()], [found[1], *groups]
    for group in groups:
        line.body += f" || {group}"
        line.reasons.append(f"The random effect {group} needs || before it, ahead of the options.")
    if groups and line.name == "glm":
        line.name = "meglm"
        line.reasons.append("glm has no random effects; meglm is the same model with them.")


def _reml(line: _Line, session: Session) -> None:
    if line.name not in ("mixed", "xtmixed"):
        if line.take("reml"):
            other = " For REML, the command is mixed, without a robust variance." * (
                line.name == "meglm"
            )
            line.reasons.append(
                f"{line.name} has no option reml, and fits by maximum likelihood.{other}"
            )
    elif any(map(_ROBUST.match, line.options)) and line.take("reml"):
        line.reasons.append(
            "reml may not be combined with a robust variance. The robust variance was kept, and the"
            " fit is by ML. The other reading is REML with model-based standard errors."
        )


def _ordinal_glm(line: _Line, session: Session) -> None:
    if line.name == "glm" and line.take(r"f\w*\(\s*ord\w*\s*\)"):
        probit = line.take(r"l\w*\(\s*probit\s*\)")
        line.take(r"l\w*\(\s*logit\s*\)")
        line.name = "oprobit" if probit else "ologit"
        if not probit and line.take(r"ef\w*"):
            line.options.append("or")
        line.reasons.append(f"glm has no ordinal family; that model is {line.name}.")


def _model(text: str, session: Session) -> tuple[str, list[str]]:
    name, rest = first_word(text)
    # Only the last equation's options are looked at; that is where a command's own go.
    *earlier, last = split(rest, r"\|\|")
    body, options = partition(last, ",")
    line = _Line(name, " || ".join([*earlier, body]), chunks(options or ""))
    for mend in (
        _missing_comma,
        _varlist,
        _cluster_comma,
        _group_without_bars,
        _reml,
        _ordinal_glm,
    ):
        mend(line, session)
    return str(line), line.reasons


def _margins(text: str, session: Session) -> tuple[str, list[str]]:
    name, rest = first_word(text.replace(",", " ,", 1))
    reasons = ["The command is margins."] * (name == "margin")
    text = f"margins {rest}".replace(" ,", ",")
    fit = session.estimation
    if not isinstance(fit, Estimation):
        return text, reasons
    refit = fit.text
    for variable in re.findall(r"(?:^|[\s#.@])(\w+)(?![\w.])", partition(rest, ",")[0]):
        if Term((Continuous(Var(variable)),)) in fit.terms and variable in session.data.columns:
            values = session.data.columns[variable].values
            if np.isin(values[~np.isnan(values)], (0, 1)).all() and f"c.{variable}" not in refit:
                refit = re.sub(rf"(?<=\s){variable}(?=[\s,]|$)", f"i.{variable}", refit, count=1)
                reasons.append(
                    f"margins needs {variable} to be a factor. It holds only 0 and 1, so the same"
                    f" model is refitted with i.{variable}."
                )
    return (text if refit == fit.text else f"{refit}\n{text}"), reasons


def propose(text: str, session: Session) -> Repair | None:
    """The repaired command; it may be two lines."""
    name = re.findall(r"\w*", text)[0]
    try:
        if name in ("margin", "margins"):
            repaired, reasons = _margins(text, session)
        elif any(
            command.kind == "model" and abbreviates(name, command.spelling[0])
            for command in COMMANDS
        ):
            repaired, reasons = _model(text, session)
        else:
            repaired = re.sub(
                r"_b\[[^\[\]]*\]", lambda term: re.sub(r"\s*#\s*", "#", term[0]), text
            )
            reasons = ["There may be no space beside #."] * (repaired != text)
    except ScriptError:
        return None
    return Repair(text, repaired, tuple(reasons)) if reasons else None

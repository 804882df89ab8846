"""Lay figures out as Stata does, to make logs. The figures come from `figures.py`."""

import math
import re
from dataclasses import dataclass

from scipy import stats

RULE, CROSS = "-" * 78, "-" * 13 + "+" + "-" * 64


def g(value, digits=7):
    """A general format: no leading zero and no final ones."""
    whole = len(str(int(abs(value)))) if abs(value) >= 1 else 0
    text = f"{value:.{digits - whole}f}".rstrip("0").rstrip(".")
    return re.sub(r"^(-?)0\.", r"\1.", text) or "0"


@dataclass
class Row:
    """The `stub` is set right against the bar, so a variable ends in one space and a level two."""

    stub: str
    b: float
    se: float
    df: float | None = None
    eform: bool = False
    log_limits: bool = False  # a variance's, which has no test either
    tested: bool = True

    def __str__(self):
        law = stats.t(self.df) if self.df else stats.norm
        z, reach = self.b / self.se, law.ppf(0.975) * self.se
        b, se, low, high = self.b, self.se, self.b - reach, self.b + reach
        if self.log_limits:
            low, high = b / math.exp(reach / b), b * math.exp(reach / b)
        if self.eform:
            b, se, low, high = math.exp(b), math.exp(b) * se, math.exp(low), math.exp(high)
        test = f"{z:9.2f}{2 * law.sf(abs(z)):8.3f}" * (self.tested and not self.log_limits)
        return f"{self.stub:>13}|{g(b):>11}{g(se):>11}{test:17}{g(low):>13}{g(high):>12}"


def table(outcome, rows, heading="Coefficient", letter="z", above="", old=False):
    """A row that is text with no bar is a heading."""
    columns = f"Std. err.      {letter}    P>|{letter}|     " if letter else "Std. err.     "
    columns += "[95% conf. interval]"
    if old:
        columns = columns.replace("err", "Err").replace("conf. i", "Conf. I")
    lines = [RULE, *[f"{'':13}|{above:>24}"] * bool(above)]
    lines += [f"{outcome:>12} |{heading:>12}  {columns}", CROSS]
    lines += [str(row) if re.search(r"\||^---", str(row)) else f"{row:>13}|" for row in rows]
    return "\n".join([*lines, RULE])


def header(title, n, loglik=None, *others):
    lines = [f"{title:<48}Number of obs     ={n:>11,}", *(f"{'':48}{text}" for text in others)]
    return "\n".join(lines + ([f"Log likelihood = {g(loglik, 8)}"] if loglik else [])) + "\n\n"


def log(*entries, closed=True):
    """Each entry is a command, or a command and its output."""
    facts = "      name:  <unnamed>\n       log:  C:\\trial\\a.log\n  log type:  text\n"
    lines = ["-" * 79, f"{facts} opened on:   1 Mar 2024, 09:00:00", ""]
    for entry in entries:
        command, output = (entry, "") if isinstance(entry, str) else entry
        lines += [f". {command}", *["", output] * bool(output), ""]
    if closed:
        lines += [". log close", f"{facts} closed on:   1 Mar 2024, 09:00:05", "-" * 79]
    return "\n".join(lines) + "\n"


def wrapped(text, width):
    """As under `set linesize`."""
    lines = []
    for line in text.replace("-" * 79, "-" * width).splitlines():
        while len(line) > width:
            lines.append(line[:width])
            line = f"> {line[width:]}"
        lines.append(line)
    return "\n".join(lines) + "\n"


def as_smcl(text):
    lines = ["{smcl}"]
    for line in text.splitlines():
        line = re.sub("[{}]", lambda brace: "{c -(}" if brace[0] == "{" else "{c )-}", line)
        if re.match(r"\. |> | *\d+\. ", line):
            lines.append(f"{{com}}{line}")
            continue
        line = line.replace("-+-", "-{c +}-").replace(" | ", " {c |} ")
        line = re.sub("-{5,}", lambda rule: f"{{hline {len(rule[0])}}}", line)
        line = re.sub(r"  (-?\.\d+)", r"{space 2}{res:\1}", line)
        line = re.sub(r"^(.{48})(?=Number of)", lambda left: f"{left[1].rstrip()}{{col 49}}", line)
        lines.append("{txt}" + line.replace("Log like", "Log {bf}li{sf}{...}\nke"))
    return "\n".join(lines) + "\n"

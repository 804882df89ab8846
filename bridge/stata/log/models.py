"""A model's output: the header above its table, and the tests below."""

import re
from collections.abc import Callable

from bridge.spec.multilevel import GeneralisedMixed
from bridge.spec.result import Result
from bridge.stata.log.estimates import read_terms
from bridge.stata.log.exhibits import COUNT, Exhibit
from bridge.stata.log.figures import figure
from bridge.stata.log.names import shortens
from bridge.stata.log.reading import VALUE, Reading, number

_LOGLIK_DIGITS, _RMSE_DIGITS = 8, 5  # of %10.0g and %7.0g
_HEADER = {
    r"LR chi2\(#\)\s*=#(?s:.*?)Prob > chi2\s*=#": ("lr_df", "lr_chi2", "lr_p"),
    r"Wald chi2\(#\)\s*=#(?s:.*?)Prob > chi2\s*=#": ("wald_df", "wald_chi2", "wald_p"),
    r"\bF\(\s*(\d+),#\)\s*=#(?s:.*?)Prob > F\s*=#": ("F_df1", "F_df2", "F", "F_p"),
    r"Pseudo R2\s*=#": ("pseudo_r2",),
    r"(?<!Adj )R-squared\s*=#": ("r2",),
    r"Adj R-squared\s*=#": ("r2_adjusted",),
    r"No\. of subjects\s*=#": ("n_subjects",),
    r"No\. (?:of failures|failed)\s*=#": ("failures",),
    r"No\. competing\s*=#": ("competing",),
    r"No\. censored\s*=#": ("censored",),
    r"Nonzero obs\s*=#": ("nonzero_obs",),
    r"\bZero obs\s*=#": ("zero_obs",),
    r"Time at risk\s*=#": ("time_at_risk",),
    r"Residual df\s*=#": ("df_resid",),
    r"Scale parameter\s*=#": ("scale_parameter",),
    r"^Deviance\s*=#": ("deviance",),
    r"^Pearson\s*=#": ("pearson",),
    r"\bAIC\s*=#": ("aic",),
    r"\bBIC\s*=#": ("bic",),
    r"Number of groups\s*=#": ("n_groups",),
    r"adjusted for# clusters": ("n_clusters",),
    r"\bDF:\s+min\s*=#\s+avg\s*=#\s+max\s*=#": ("df_min", "df_avg", "df_max"),
    r"^\s*Model \|#": ("mss",),
    r"^\s*Residual \|#": ("rss",),
}
_FOOT = {
    r"^LR test vs\..*chibar2\(01\) =#\s*Prob ?>= ?chibar2 =#": ("lr_chi2", "lr_p"),
    r"^LR test vs\..*chi2\(#\) =#\s*Prob > chi2 =#": ("lr_df", "lr_chi2", "lr_p"),
    r"test of alpha ?= ?0:.*chibar2\(01\) =#\s*Pr\w* ?>= ?chibar2 =#": ("alpha_chi2", "alpha_p"),
}
_GROUPS = ("groups", "min", "mean", "max")
# Stata shows the likelihood of neither of these.
_LEAST_SQUARES = re.compile(r"Root MSE|MQL Fisher scoring")


def read_model(reading: Reading, exhibit: Exhibit) -> None:
    header = _header(exhibit.before)
    if exhibit.tables:
        read_terms(reading, exhibit)
    else:
        reading.give_up("The log shows a header and no table; it may be truncated.")
    read_count(reading, header)
    if found := re.search(rf"^Log [\w -]*likelihood\s*={VALUE}", header, re.MULTILINE):
        reading.loglik = figure(found[1], _LOGLIK_DIGITS)
    has_one = reading.result.loglik is not None and not _LEAST_SQUARES.search(header)
    if has_one and not reading.loglik:
        reading.unread.append("The log shows no log likelihood.")
    if re.search(r"convergence not achieved", exhibit.before + exhibit.after, re.IGNORECASE):
        reading.unread.append("The log says that Stata's fit did not converge.")
    _statistics(reading, header, exhibit.after)
    _sums_of_squares(reading, header)
    _groups(reading, header)
    points = re.search(r"Integration (?:pts\.|points)\s*=\s*(\d+)", header)
    ours = reading.spec.points if isinstance(reading.spec, GeneralisedMixed) else None
    if points and ours and int(points[1]) != ours:
        reading.unread.append(f"The log shows {points[1]} integration points, not {ours}.")


def read_count(reading: Reading, header: str) -> None:
    if found := re.findall(COUNT + VALUE, header):
        reading.count(found[-1])
    if reading.n is None and reading.result.n is not None:
        reading.unread.append("The log shows no number of observations.")


def _header(before: str) -> str:
    """Without the iterations, and whatever the command before it left."""
    lines = before.split("\n")
    start = max((at for at, line in enumerate(lines) if re.search(COUNT, line)), default=0)
    return "\n".join(line for line in lines[start:] if not line.startswith("LR test"))


def _statistics(reading: Reading, header: str, foot: str) -> None:
    said = len(reading.unread)
    for text, patterns in ((header, _HEADER), (foot, _FOOT)):
        for pattern, names in patterns.items():
            reading.search(pattern, text, *names)
    if found := re.search(rf"Root MSE\s*={VALUE}", header):
        reading.statistic("rmse", found[1], _RMSE_DIGITS)
    del reading.unread[said:]  # Stata leaves a model's test blank when its variance is singular
    for name in list(reading.statistics):
        if reading.result.statistics.get(name) is None:
            del reading.statistics[name]
            reading.aside.append(name)
    for name in ("deviance", "pearson"):
        if found := re.search(rf"\(1/df\) {name}\s*={VALUE}", header, re.IGNORECASE):
            reading.derive(f"{name} over its df", found[1], _ratio((name,), ("df_resid",)))


def _ratio(above: tuple[str, ...], below: tuple[str, ...] = ()) -> Callable[[Result], float]:
    def total(result: Result, names: tuple[str, ...]) -> float:
        return sum(number(result.statistics.get(name)) for name in names)

    return lambda result: total(result, above) / (total(result, below) if below else 1)


def _sums_of_squares(reading: Reading, header: str) -> None:
    for source, squares, dfs in (
        ("Model", ("mss",), ("F_df1",)),
        ("Residual", ("rss",), ("df_resid",)),
        ("Total", ("mss", "rss"), ("F_df1", "df_resid")),
    ):
        found = re.search(rf"^\s*{source} \|{VALUE * 3}", header, re.MULTILINE)
        if found and all(reading.result.statistics.get(name) for name in squares + dfs):
            if source == "Total":
                reading.derive("total sum of squares", found[1], _ratio(squares))
            reading.derive(f"{source.lower()} df", found[2], _ratio(dfs))
            reading.derive(f"{source.lower()} mean square", found[3], _ratio(squares, dfs))


def _groups(reading: Reading, header: str) -> None:
    if not (table := reading.result.tables.get("groups")):
        return
    sizes = rf"Obs\.? per group:\s+min\s*={VALUE}\s+avg\s*={VALUE}\s+max\s*={VALUE}"
    if found := re.search(sizes, header):
        for column, text in zip(_GROUPS[1:], found.groups(), strict=True):
            reading.cell("groups", table.rows[0], column, text)
    rows = re.findall(rf"^\s*(\S+) \|{VALUE * 4}", header, re.MULTILINE)
    for (label, *cells), path in zip(rows, table.rows, strict=False):
        if not shortens(label, path.rpartition(">")[2]):
            reading.unread.append(f"The log's table of groups has {label} where we have {path}.")
        for column, text in zip(_GROUPS, cells, strict=True):
            reading.cell("groups", path, column, text)

"""Figures and names as the pages print them."""

import math
import re
from collections.abc import Mapping

from bridge.report.spss_words import COLUMNS, STATISTICS, TESTS
from bridge.report.wording import printable
from bridge.spec.display import Display
from bridge.spec.printed import Figure

# What XML cannot hold, and the marks that would reorder the text after them.
_UNSAFE = re.compile("[\ud800-\udfff\ufffe\uffff\u202a-\u202e\u2066-\u2069]")
_LEVEL = re.compile(r"(?<![\w.])(\d+)\.(\w+)|\[([^\s=\]]+) ?= ?(-?\d+(?:\.\d+)?)\]")
ENGINES = {"python": "Python", "r": "R"}
STATUSES = {
    "omitted": "omitted", "empty": "no rows", "infinite": "not finite", "boundary": "boundary",
}  # fmt: skip
_COLUMNS = {
    "n": "N", "sd": "SD", "std_error": "SE", "p": "p", "chi2": "Chi-squared", "count": "Count",
    "conf_low": "Lower {level}", "conf_high": "Upper {level}", "at_risk": "At risk",
    "failures": "Events", "n_subjects": "Subjects", "sum_of_ranks": "Sum of ranks",
    "F_df1": "df1", "F_df2": "df2", "F_p": "p",
}  # fmt: skip
_STATISTICS = {
    "n_subjects": "Subjects", "time_at_risk": "Time at risk", "competing": "Competing events",
    "n_clusters": "Clusters", "n_groups": "Top-level groups", "aic": "AIC", "bic": "BIC",
    "n_dropped": "Rows predicted perfectly", "pseudo_r2": "Pseudo R-squared", "r2": "R-squared",
    "r2_adjusted": "Adjusted R-squared", "rmse": "Root mean squared error",
    "mss": "Model sum of squares", "rss": "Residual sum of squares", "df_min": "Smallest df",
    "df_avg": "Mean df", "df_max": "Largest df", "loglik_null": "Log likelihood, null model",
    "exact_p": "Fisher's exact p", "one_sided_p": "Fisher's exact p, one-sided",
    "lower_p": "One-sided p, difference < 0", "upper_p": "One-sided p, difference > 0",
    "F_df1": "F test: numerator df", "F_df2": "F test: denominator df", "F_p": "F test: p",
}  # fmt: skip
_TESTS = TESTS | {"wald": "Wald test", "lr": "Likelihood-ratio test", "alpha": "Test of alpha = 0"}


def clean(text: str) -> str:
    return _UNSAFE.sub("?", printable(text))


def shortened(text: str, most: int) -> str:
    text = " ".join(text.split())
    return text if len(text) <= most else text[: most - 1].rstrip() + "…"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def scientific(value: float, digits: int = 2) -> str:
    return re.sub(r"(?:\.0+)?e\+?(-?)0*(?=\d)", r"e\1", f"{value:.{digits - 1}e}")


def figure(value: float | None, digits: int = 6) -> str:
    if value is None or math.isnan(value):
        return ""
    if abs(value) < 1e12 and value == round(value):
        return f"{int(value):,}"
    if not 1e-4 <= abs(value) < 1e12:
        return scientific(value, digits)
    power = int(f"{value:.{digits - 1}e}".partition("e")[2])
    return f"{value:,.{max(digits - 1 - power, 0)}f}"


def p_value(value: float | None) -> str:
    if value is None or math.isnan(value):
        return ""
    return "<0.0001" if value < 0.0001 else f"{value:.4f}"


def as_printed(printed: Figure | None) -> str:
    """To the last digit that the other program showed, and no further."""
    if printed is None:
        return ""
    if not printed.rounding or not math.isfinite(printed.value):
        return figure(printed.value)
    places = round(-math.log10(2 * printed.rounding))
    if 0 <= places <= 12 or not printed.value:
        return f"{printed.value:,.{max(places, 0)}f}"
    digits = math.floor(math.log10(abs(printed.value))) + 1 + places
    return scientific(printed.value, min(max(digits, 1), 15))


def labelled(name: str, labels: Mapping[str, Mapping[float, str]]) -> str:
    """A name in either dialect, followed by the value labels of its levels."""
    levels = [(a or d, b or c) for a, b, c, d in _LEVEL.findall(name)] if labels else []
    texts = [labels.get(variable, {}).get(float(level)) for level, variable in levels]
    shown = [text or level for text, (level, _) in zip(texts, levels, strict=True)]
    return name if shown == [level for level, _ in levels] else f"{name} ({', '.join(shown)})"


def _plain(name: str) -> str:
    """An engine's name, such as `per_group`, as words."""
    return name.replace("_", " ").capitalize() if re.fullmatch("[a-z_]{3,}", name) else name


def column(name: str, display: Display) -> str:
    words = _COLUMNS.get(name) or COLUMNS.get(name) or labelled(_plain(name), display.labels)
    return words.replace("{level}", f"{display.level:g}%")


def statistic(name: str, display: Display) -> str:
    test, _, part = name.rpartition("_")
    if test in _TESTS and part in ("chi2", "df", "p"):
        return f"{_TESTS[test]}: {part.replace('chi2', 'chi-squared')}"
    return _STATISTICS.get(name) or STATISTICS.get(name) or column(name, display)


def table_title(name: str, display: Display) -> str:
    first, space, rest = labelled(name, display.labels).partition(" ")
    return _plain(first) + space + rest if "=" not in name else first + space + rest

"""A fitted model as the rest of the script sees it: `_b[]`, `e()` and `r(table)`."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bridge.spec.display import Display
from bridge.spec.errors import suggest
from bridge.spec.parts import Categorical, Term
from bridge.spec.result import Estimate, Result, Table
from bridge.stata.errors import StataError, Unavailable

_E_NAMES = {
    "N_clust": "n_clusters", "N_sub": "n_subjects", "N_fail": "failures", "risk": "time_at_risk",
    "df_r": "df_resid", "ll_0": "loglik_null", "r2_p": "pseudo_r2", "r2_a": "r2_adjusted",
    "r2": "r2", "rmse": "rmse", "mss": "mss", "rss": "rss", "F": "F", "deviance": "deviance",
    "deviance_p": "pearson", "aic": "aic", "bic": "bic", "alpha": "alpha", "df": "df_resid",
}  # fmt: skip
_TABLE_ROWS = ("b", "se", "z", "pvalue", "ll", "ul", "df", "crit", "eform")


def term_key(name: str) -> str:
    """A term's name without the differences of spelling that Stata allows."""
    equation, _, name = name.replace(" ", "").rpartition(":")
    parts = [
        re.sub(r"^i?(\d+)[bno]*\.", r"\1.", re.sub(r"^[co]+\.", "", p)) for p in name.split("#")
    ]
    key = "#".join(sorted(parts)).lstrip("/")
    return f"{equation}:{key}" if equation.strip("/") else key


@dataclass(frozen=True)
class Estimation:
    step: int
    command: str
    spec: object
    result: Result
    display: Display
    row_ids: NDArray[np.int64]  # e(sample)
    terms: tuple[Term, ...]  # of the main predictor
    levels: Mapping[str, tuple[int, ...]]  # of each factor, in the sample
    categories: tuple[float, ...]  # of an ordinal outcome
    weight: tuple[str, str] | None  # as typed
    text: str  # the whole command
    names_in_data: tuple[str, ...]

    def cells(self, term: Term) -> list[str]:
        """The names of all of a term's columns, reference cells included."""
        options = []
        for part in term.parts:
            if isinstance(part, Categorical):
                levels = self.levels[part.variable] if part.only is None else (part.only,)
                options.append([f"{level}.{part.variable}" for level in levels])
            else:
                options.append([part.variable if len(term.parts) == 1 else f"c.{part.variable}"])
        return ["#".join(cell) for cell in itertools.product(*options)]

    @cached_property
    def columns(self) -> dict[str, Estimate | None]:
        """The columns of e(b), which include reference cells: None here."""
        listed = {term.name.removeprefix("main:"): term for term in self.result.terms}
        cells = [cell for term in self.terms for cell in self.cells(term)]
        return {name: listed.get(name) for name in (*cells, *listed)}

    @cached_property
    def _by_key(self) -> dict[str, str]:
        return {term_key(name): name for name in self.columns}

    def column_name(self, typed: str) -> str:
        if re.search(r"\s#|#\s", typed):
            raise StataError(f"in {typed}, there may be no space beside #.")
        key = term_key(typed)
        equation, _, bare = key.rpartition(":")
        candidates = [key]
        if equation in (self.display.outcome, "main"):
            candidates.append(bare)
        elif bare == "_cons":
            candidates.append(equation)  # the old spelling of /cut1
        for candidate in candidates:
            if candidate in self._by_key:
                return self._by_key[candidate]
        in_full = term_key(re.sub(r"[^\W\d]\w*(?![\w.:])", self._unabbreviated, candidates[-1]))
        if in_full in self._by_key:
            return self._by_key[in_full]
        raise StataError(f"the model has no term {typed}.", 111, hint=suggest(typed, self.columns))

    def _unabbreviated(self, word: re.Match[str]) -> str:
        """An abbreviation is of a variable in the data, which need not be in the model."""
        matches = [name for name in self.names_in_data if name.startswith(word[0])]
        return matches[0] if len(matches) == 1 else word[0]

    def find(self, typed: str) -> Estimate | None:
        """The term, or None if it is fixed at zero: a reference cell, or omitted."""
        term = self.columns[self.column_name(typed)]
        if term is not None and term.status in ("infinite", "boundary"):
            state = "infinite" if term.status == "infinite" else "on its boundary"
            raise Unavailable(f"{term.name} is {state}")
        return term if term is not None and term.status == "estimated" else None

    def coefficient(self, typed: str, std_error: bool = False) -> float:
        if spread := self.log_sds.get(typed):
            _, log_sd, slope = self._as_stata_keeps(spread.name)
            return slope * (spread.std_error or np.nan) if std_error else float(log_sd or 0)
        term = self.find(typed)
        value = 0.0 if term is None else term.std_error if std_error else term.estimate
        return np.nan if value is None else value

    def values(self) -> dict[str, float | str | Table]:
        """The contents of e()."""
        statistics = self.result.statistics
        numbers = {name: statistics[ours] for name, ours in _E_NAMES.items() if ours in statistics}
        for test in ("lr", "wald"):  # the Wald test wins: a multilevel model has both
            if f"{test}_chi2" in statistics:
                numbers |= {
                    "chi2": statistics[f"{test}_chi2"],
                    "df_m": statistics[f"{test}_df"],
                    "p": statistics[f"{test}_p"],
                }
        if "F_df1" in statistics:
            numbers["df_m"] = statistics["F_df1"]
        numbers |= {"N": self.result.n, "ll": self.result.loglik, "converged": 1}
        values = as_returned(numbers)
        names, estimates, slopes = (
            zip(*map(self._as_stata_keeps, self.columns), strict=True)
            if self.columns
            else ((), (), ())
        )
        values |= {"cmd": self.command, "depvar": self.display.outcome}
        values["b"] = Table(("y1",), names, np.array([estimates], dtype=float))
        values["V"] = Table(names, names, self._full_covariance() * np.outer(slopes, slopes))
        return values

    @cached_property
    def log_sds(self) -> dict[str, Estimate]:
        """`mixed` and `meqr*` keep log SDs, under these names. Other structures are not mapped."""
        levels = [level for level in getattr(self.spec, "levels", ()) if level.blocks]
        blocks = [block for level in levels for block in level.blocks]
        if not self._keeps_log_sds or any(
            block.covariance not in ("independent", "unstructured") for block in blocks
        ):
            return {}
        names = [
            f"lns{i}_{j}_{k}:_cons"
            for i, level in enumerate(levels, 1)
            for j, block in enumerate(level.blocks, 1)
            for k in range(1, len(block.effects) + 1)
        ]
        spreads = [term for term in self.result.terms if re.match(r"(var|sd)\(.*\]\)", term.name)]
        if self.result.terms[-1].name.endswith("(Residual)"):
            names, spreads = [*names, "lnsig_e:_cons"], [*spreads, self.result.terms[-1]]
        return dict(zip(names, spreads, strict=True))

    @property
    def _keeps_log_sds(self) -> bool:
        return self.command.startswith(("mixed", "xt", "meqr"))

    def _as_stata_keeps(self, name: str) -> tuple[str, float | None, float]:
        """A column of e(b): its name, its value, and that value's slope in our own."""
        term = self.columns[name]
        if term is None or term.role != "variance" or not self._keeps_log_sds:
            return name, _or_zero(term), 1.0
        for kept_as, spread in self.log_sds.items():
            if spread is term and term.estimate:
                power = 0.5 if name.startswith("var") else 1.0
                return kept_as, power * np.log(term.estimate), power / term.estimate
        return name, np.nan, np.nan  # missing, rather than a figure on another scale

    def in_every_equation(self, name: str) -> list[str]:
        """The columns of this name, as `x` and `inflate:x`."""
        key = term_key(name)
        return [
            column
            for column in self.columns
            if key in (term_key(column), term_key(column).partition(":")[2])
        ]

    def _full_covariance(self) -> NDArray[np.float64]:
        full = np.zeros((len(self.columns), len(self.columns)))
        if (covariance := self.result.covariance) is not None:
            position = {term.name: at for at, term in enumerate(self.columns.values()) if term}
            at = [position[name] for name in covariance.rows]
            full[np.ix_(at, at)] = covariance.values
        return full


def as_returned(figures: Mapping[str, float | None]) -> dict[str, float | str | Table]:
    return {name: np.nan if value is None else float(value) for name, value in figures.items()}


def _or_zero(term: Estimate | None) -> float | None:
    return 0.0 if term is None or term.status in ("omitted", "empty") else term.estimate


def coefficient_table(columns: Mapping[str, Estimate | None], display: Display) -> Table:
    """r(table): a column a term, on the scale that the command prints."""
    from scipy import special

    tail = 0.5 + display.level / 200
    figures = []
    for term in columns.values():
        eform = display.eform and (term is None or term.role == "coefficient")
        if term is None or term.status in ("omitted", "empty"):
            term = Estimate("", estimate=0.0)
        critical = special.ndtri(tail) if term.df is None else special.stdtrit(term.df, tail)
        term = term.exponentiated() if eform else term
        figures.append(
            (term.estimate, term.std_error, term.statistic, term.p_value,
             term.conf_low, term.conf_high, term.df, critical, eform)
        )  # fmt: skip
    uses_t = any(term is not None and term.df is not None for term in columns.values())
    rows = tuple("t" if row == "z" and uses_t else row for row in _TABLE_ROWS)
    return Table(rows, tuple(columns), np.array(figures, dtype=float).reshape(-1, len(rows)).T)

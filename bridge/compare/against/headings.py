"""What the columns of a table of results are, from the headings that programs give them."""

import re
from dataclasses import dataclass
from typing import Literal

from bridge.compare.against.sheets import Sheet

Scale = Literal["coefficient", "ratio"]
KEYS = ("line", "step", "model")
_RATIO = (
    "(adjusted|adj|a)?(hr|or|rr|irr|shr|rrr|ratio|"
    "(hazards?|haz|odds|risk|rate|incidencerate|subhazard)ratio|relativerisk)"
)
_ERROR = "(se|stderr(or)?|standarderror|sterr(or)?)"
# Headings in lower case, less all but letters and digits. The first pattern that fits counts.
_ROLES = {
    "term": "terms?|parameters?|variables?|effects?|predictors?|covariates?|names?|parm",
    "level": r"level\d?|category|classval\d?",
    "coefficient": rf"b|coef+s?|coefficients?|parameterestimates?|(log|ln)({_RATIO}|odds|hazard)",
    "estimate": "estimates?|est|value",
    "beta": "beta|\N{GREEK SMALL LETTER BETA}",  # in SPSS, beside B, it is standardised
    "ratio": f"{_RATIO}|exp(b|beta|coef|est|estimate)",
    "log error": f"{_ERROR}(of)?(b|beta|coef|coefficient|(log|ln)({_RATIO})?)",
    "robust error": f"robust{_ERROR}",
    "error": _ERROR,
    "line": "(script)?line(no|number)?",
    "step": "step(no|number)?",
    "model": "model(no|number)?",
    "n": "n|nobs|obs|observations|numberofobs(ervations)?(used)?",
    "loglik": "ll|loglik(elihood)?|log(restricted|pseudo|partial)likelihood",
    "minus 2 loglik": "(minus)?2(ll|logl|(res(tricted)?)?loglik(elihood)?)",
    "scale": "scale",
}
_ESTIMATES = ("coefficient", "estimate", "beta", "ratio")
_ERRORS = ("error", "log error", "robust error")


def role_of(heading: str) -> str | None:
    key = re.sub(r"[\W_]", "", heading.casefold())
    return next((role for role, form in _ROLES.items() if re.fullmatch(form, key)), None)


def is_header(cells: list[str]) -> bool:
    roles = set(map(role_of, cells))
    return not roles.isdisjoint(_ESTIMATES) and not roles.isdisjoint(_ERRORS)


@dataclass(frozen=True)
class Columns:
    """Positions, from 0."""

    headings: list[str]
    by_role: dict[str, int]
    labels: list[int]  # those that together name a row
    estimate: int
    scale: Scale | None  # None if the headings leave it to the command

    @classmethod
    def of(cls, sheet: Sheet, line: int, headings: list[str]) -> "Columns":
        roles = [role_of(heading) for heading in headings]
        by_role: dict[str, int] = {}
        for at, role in enumerate(roles):
            if role and by_role.setdefault(role, at) != at and role not in ("term", "level"):
                both = f'"{headings[by_role[role]]}" and "{headings[at]}"'
                hint = "Keep one. Several models go one below another, with a column headed line."
                raise sheet.error(line, f"the columns {both} hold the same thing.", hint)
        kind = next(role for role in _ESTIMATES if role in by_role)
        estimate = by_role[kind]
        figures = min(at for role, at in by_role.items() if role in (*_ESTIMATES, *_ERRORS))
        labels = [at for at, role in enumerate(roles) if role in ("term", "level")]
        first = min(labels, default=0)
        # SAS heads a column of levels with nothing, or with the factor's name.
        labels += [
            at
            for at in range(first, figures)
            if roles[at] is None and headings[at].casefold() != "df"
            if not labels or not headings[at] or roles[first] == "term"
        ]
        if not labels:
            raise sheet.error(line, "no column names the terms.", "Head that column term.")
        # An estimate beside a ratio is that ratio's logarithm.
        neutral = kind == "estimate" and "ratio" not in by_role
        scale: Scale | None = None if neutral else "ratio" if kind == "ratio" else "coefficient"
        return cls(headings, by_role, sorted(labels), estimate, scale)

    def error(self, robust: bool) -> int:
        """R's coxph prints both kinds, and then the command decides."""
        order = ("robust error", *_ERRORS) if robust else _ERRORS
        return next(self.by_role[role] for role in order if role in self.by_role)

    def figures(self) -> list[int]:
        roles = (*_ERRORS, "loglik", "minus 2 loglik")
        return [self.estimate, *(self.by_role[role] for role in roles if role in self.by_role)]

    def ignored(self, robust: bool) -> list[str]:
        read = {*self.labels, self.estimate, self.error(robust)}
        roles = (*KEYS, "n", "loglik", "minus 2 loglik", "scale")
        read |= {self.by_role[role] for role in roles if role in self.by_role}
        return [heading for at, heading in enumerate(self.headings) if heading and at not in read]

"""MIXED's /RANDOM and /REPEATED, as nested levels and a residual structure."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from bridge.spec.errors import ScriptError
from bridge.spec.multilevel import Block, Level, Residuals
from bridge.spec.parts import Var
from bridge.spss.lists import Effect, ModelList, effects
from bridge.spss.procedures.linear_model import Model
from bridge.spss.session import Session
from bridge.spss.syntax import Call, Keywords, Tokens

MOST_EFFECTS = 40  # random effects of one subject, in one block
INTERCEPT = Effect(())
Codes = NDArray[np.intp]


@dataclass(frozen=True)
class Random:
    effects: tuple[Effect, ...]
    subject: tuple[Var, ...]
    structure: str


@dataclass(frozen=True)
class Repeated:
    occasion: tuple[Var, ...]
    subject: tuple[Var, ...]
    structure: str


def _product(tokens: Tokens | None, session: Session) -> tuple[Var, ...]:
    if tokens is None:
        return ()
    found = effects(tokens, session.names)
    if len(found) != 1:
        raise ScriptError(f"{tokens.name} needs one variable, or several joined by *.")
    return found[0].variables


def _options(body: Tokens, names: str) -> Keywords:
    if body:
        body.expect("|")
    return body.keywords(names)


def read_random(call: Call, session: Session, model: ModelList) -> list[Random]:
    found = []
    for body in call.all("RANDOM"):
        listed = effects(body, session.names, model=model) or body.fail("an effect")
        options = _options(body, "SUBJECT COVTYPE SOLUTION")
        if "SOLUTION" in options:
            call.not_computed("the predictions of the random effects")
        structure = options.choice("COVTYPE", "VC ID DIAG CS UN", "VC")
        found.append(Random(tuple(listed), _product(options.get("SUBJECT"), session), structure))
    return found


def read_repeated(call: Call, session: Session) -> Repeated | None:
    if (body := call.get("REPEATED")) is None:
        return None
    occasion = _product(body, session)
    options = _options(body, "SUBJECT COVTYPE")
    structure = options.choice("COVTYPE", "DIAG ID CS AR1 UN", "DIAG")
    if not (subject := _product(options.get("SUBJECT"), session)):
        raise ScriptError("/REPEATED without SUBJECT is not supported.")
    return Repeated(occasion, subject, structure)


@dataclass
class _Grouping:
    name: Var
    codes: Codes
    blocks: list[Block] = field(default_factory=list)
    # SPSS's name for each variance term, by the engines' name up to its path.
    labels: dict[str, str] = field(default_factory=dict)


def _nests(inner: Codes, outer: Codes) -> bool:
    return len(np.unique(inner * (outer.max() + 1) + outer)) == inner.max() + 1


class Covariance:
    """Whether groups nest is judged from the data, so ids may be unique or may start again."""

    def __init__(self, model: Model, random: Sequence[Random], repeated: Repeated | None) -> None:
        self.model, self.has_offset = model, False
        self._groupings: list[_Grouping] = []
        self._innermost: Codes | None = None  # correlated residuals allow no smaller groups
        self.residuals = self._residuals(repeated)
        # These have no choice of level, so they are placed before the effects that do.
        for one in random:
            if one.subject:
                self._require(one.subject)
            else:
                self._check_without_subject(one)
                for effect in one.effects:
                    self._require(self._factors(model.ordered(effect)))
        for one in random:
            self._add(one)

        kept = [one for one in self._groupings if one.blocks or one.codes is self._innermost]
        kept.sort(key=lambda one: one.codes.max())
        self.levels = tuple(Level(one.name, tuple(one.blocks)) for one in kept)
        for depth, grouping in enumerate(kept, 1):
            self._store(grouping.name, grouping.codes + 1)
            path = ">".join(one.name for one in kept[:depth])
            for start, label in grouping.labels.items():
                model.names.whole[f"{start}[{path}])"] = label

    def _store(self, name: str, values: NDArray[np.generic]) -> Var:
        column = np.full(len(self.model.rows), np.nan)
        column[self.model.rows] = values
        self.model.derived[name] = column
        return Var(name)

    def _cells(self, names: Sequence[str]) -> tuple[Codes, list[str]]:
        """Codes from 0 for the combinations that occur, in order, and their SPSS names."""
        rows = self.model.rows
        if not names:
            return np.zeros(rows.sum(), dtype=np.intp), [""]
        factors = [self.model.session.factor(name, rows) for name in names]
        table = np.column_stack([factor.codes[rows] for factor in factors]).astype(np.intp)
        cells, codes = np.unique(table, axis=0, return_inverse=True)
        texts = [
            "*".join(
                f"[{name}={factor.texts[code - 1]}]"
                for name, factor, code in zip(names, factors, cell, strict=True)
            )
            for cell in cells
        ]
        return codes.ravel(), texts

    def _factors(self, effect: Effect) -> tuple[Var, ...]:
        return tuple(name for name in effect.variables if name in self.model.factors)

    def _grouping(self, names: Sequence[Var]) -> _Grouping | None:
        """The level that these variables make, or None if it does not nest with the others."""
        codes = self._cells(names)[0]
        for other in self._groupings:
            inside, outside = _nests(codes, other.codes), _nests(other.codes, codes)
            if inside and outside:
                return other
            if not outside and (not inside or other.codes is self._innermost):
                return None
        self._groupings.append(_Grouping(Var(f"SUBJECT({'*'.join(names)})"), codes))
        return self._groupings[-1]

    def _require(self, names: Sequence[Var]) -> _Grouping:
        if (found := self._grouping(names)) is None:
            raise ScriptError(
                f"random effects of {'*'.join(names)} are not supported here: its groups cross"
                " those of another effect, or divide the subjects of /REPEATED.",
                hint="If one lies within the other, name both, as in SUBJECT(site*patient).",
            )
        return found

    def _check_without_subject(self, one: Random) -> None:
        is_simple = one.structure == "VC" or (one.structure == "ID" and len(one.effects) == 1)
        if not is_simple or not all(map(self._factors, map(self.model.ordered, one.effects))):
            raise ScriptError("/RANDOM without SUBJECT is supported only for factors under VC.")

    def _add(self, one: Random) -> None:
        listed = sorted(dict.fromkeys(map(self.model.ordered, one.effects)), key=INTERCEPT.__ne__)
        suffix = f" [subject = {' * '.join(one.subject)}]" * bool(one.subject)
        if one.structure != "VC" and (one.structure != "ID" or len(listed) > 1):
            columns = dict(pair for effect in listed for pair in self._columns(effect))
            label = " + ".join(map(_spelling, listed)) + suffix
            self._block(self._require(one.subject), columns, one.structure, label)
            return
        for effect in listed:
            # A factor's effects are those of a level within the subject, if that level nests.
            factors = self._factors(effect)
            own = self._grouping(list(dict.fromkeys(one.subject + factors)))
            rest = Effect(tuple(name for name in effect.variables if name not in factors))
            columns = dict(self._columns(rest if own else effect))
            self._block(
                own or self._require(one.subject), columns, "ID", _spelling(effect) + suffix
            )

    def _columns(self, effect: Effect) -> Iterator[tuple[Var, str]]:
        """The effect's columns, each with its SPSS name."""
        factors = self._factors(effect)
        covariates = [name for name in effect.variables if name not in factors]
        if not factors and len(covariates) < 2:
            yield (covariates[0], covariates[0]) if covariates else (Var("_cons"), "Intercept")
            return
        codes, texts = self._cells(factors)
        if len(texts) > MOST_EFFECTS:
            raise ScriptError(
                f"the random effect {_spelling(effect)} has over {MOST_EFFECTS} levels, and is"
                " supported only under VC, nested with the other effects."
            )
        values = [self.model.session.numbers(name)[self.model.rows] for name in covariates]
        for code, text in enumerate(texts):
            name = "*".join(effect.variables) + f"={code + 1}" * bool(factors)
            column = self._store(name, np.prod([codes == code, *values], axis=0))
            yield column, "*".join(filter(None, [text, *covariates]))

    def _block(self, level: _Grouping, columns: dict[Var, str], kind: str, label: str) -> None:
        slopes = tuple(name for name in columns if name != "_cons")
        if {name for block in level.blocks for name in block.effects} & set(columns):
            raise ScriptError(f"{label} repeats a random effect, so they cannot be told apart.")
        if len(columns) == 1:
            block = Block(slopes, not slopes)
            names = {f"var({block.effects[0]}": "UN (1,1)" if kind == "UN" else "Variance"}
        elif kind == "ID":
            block = Block(slopes, "_cons" in columns, "identity")
            names = {f"var({' '.join(block.effects)}": "Variance"}
        elif kind == "DIAG":
            block = Block(slopes, "_cons" in columns, "independent")
            names = {f"var({name}": f"Var: {text}" for name, text in columns.items()}
        elif kind == "CS":
            block, self.has_offset = Block(slopes, "_cons" in columns, "exchangeable"), True
            names = _symmetry_names(" ".join(block.effects))
        else:
            block = Block(slopes, "_cons" in columns, "unstructured")
            names = _unstructured_names(block.effects, list(columns))
        level.blocks.append(block)
        level.labels |= {start: f"{label} {text}" for start, text in names.items()}

    def _residuals(self, repeated: Repeated | None) -> Residuals:
        whole = self.model.names.whole
        whole["var(Residual)"] = "Residual" if repeated is None else "Repeated Measures Variance"
        if repeated is None:
            return Residuals()
        subjects, (occasions, texts) = (
            self._cells(repeated.subject)[0],
            self._cells(repeated.occasion),
        )
        if len(np.unique(subjects * len(texts) + occasions)) < len(subjects):
            raise ScriptError(
                f"{'*'.join(repeated.occasion)} takes the same value twice within a subject."
            )
        if repeated.structure == "ID":
            return Residuals()
        # Occasions count by position, so AR1 takes visits at 0, 1 and 12 months as evenly spaced.
        time = self._store(f"REPEATED({'*'.join(repeated.occasion)})", occasions + 1)
        if repeated.structure == "DIAG":
            for number, text in enumerate(texts, 1):
                whole[f"{number}:var(e)"] = f"Repeated Measures Var: {text}"
            return Residuals(by=time)
        self._innermost = self._require(repeated.subject).codes
        if repeated.structure == "AR1":
            self._refuse_gap(repeated.occasion)
            whole["rho"] = "Repeated Measures AR1 rho"
            found, names = Residuals("ar1", time), {"var(e": "AR1 diagonal"}
        elif repeated.structure == "CS":
            found, names, self.has_offset = Residuals("exchangeable"), _symmetry_names("e"), True
        else:
            each = [f"e{number}" for number in range(1, len(texts) + 1)]
            found, names = Residuals("unstructured", time), _unstructured_names(each, each)
        whole |= {f"{start})": f"Repeated Measures {text}" for start, text in names.items()}
        return found

    def _refuse_gap(self, names: Sequence[Var]) -> None:
        """Refuse where it matters whether an occasion without a usable case keeps its place."""
        session = self.model.session
        known = session.complete(names)
        table = np.column_stack([session.factor(name, known).codes[known] for name in names])
        places = np.unique(table, axis=0, return_inverse=True)[1].ravel()
        if (np.diff(np.unique(places[self.model.rows[known]])) > 1).any():
            raise ScriptError(
                f"a value of {'*'.join(names)} has no complete case, and AR1 is not supported "
                "across such a gap."
            )


def _spelling(effect: Effect) -> str:
    within = f"({' * '.join(effect.within)})" * bool(effect.within)
    return " * ".join(effect.crossed) + within or "Intercept"


def _symmetry_names(label: str) -> dict[str, str]:
    return {
        f"var({label}": "CS offset + covariance",
        f"cov({label.replace(' ', ',')}": "CS covariance",
        f"offset({label}": "CS diagonal offset",
    }


def _unstructured_names(ours: Sequence[str], theirs: Sequence[str]) -> dict[str, str]:
    """The engines list the intercept last, and SPSS numbers it first."""
    number = {name: at for at, name in enumerate(theirs, 1)}
    names = {f"var({name}": f"UN ({number[name]},{number[name]})" for name in ours}
    for a, b in itertools.combinations(ours, 2):
        low, high = sorted((number[a], number[b]))
        names[f"cov({a},{b}"] = f"UN ({high},{low})"
    return names

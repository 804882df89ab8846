"""Seeded searches for crashes: any text gives a result or a BridgeError."""

import contextlib
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge import BridgeError
from bridge.spss.functions import ACROSS, FUNCTIONS
from bridge.spss.interpreter import known_commands
from bridge.spss.syntax import tokenize
from tests.spss.support import run

DATA = {
    "x": [2.0, None, -1.5, 2.0, 7, 3, 1, 0.5],
    "g": [1, 1, 2, 2, 1, 2, 1, 2],
    "s": ["a", "", "7", "é", "a", "a", "7", "7"],
    "y": [0, 1, 0, 1, 1, 0, 0, 1],
    "t": [1, 2, 3, 4, 5, 6, 7, 9],
}
VALUES = ["x", "g", "s", "y", "t", "0", "1", "2", "-1", ".5", "1e300", "''", "'days'", "$SYSMIS"]
PIECES = [*VALUES, *"()/=,*-+|'.\n²", "z", "#z", "TO", "BY", "WITH", "ALL", "THRU", "F8.2", "A3"]
SOUND = [
    "COMPUTE z = MEAN.1(x TO g) + LAG(x, 2) ** 2",
    "IF (s = 'a' AND NOT MISSING(x)) x = NUMBER(s, F8.2)",
    "RECODE x g (LO THRU 1 = 0) (MISSING = SYSMIS) (ELSE = COPY) INTO z1 TO z2",
    "RECODE s ('a' = 1) (CONVERT) INTO z",
    "COUNT z = x g (1 THRU HI) s ('a')",
    "DO IF x > 1 .\n SELECT IF g = 1 .\n ELSE .\n STRING z (A3) .\n END IF",
    "DO REPEAT a = x g / b = 1 TO 2 .\n COMPUTE a = b .\n END REPEAT",
    "MISSING VALUES x (1 THRU 2, 7) / s ('a') .\n FREQUENCIES x s / STATISTICS ALL / NTILES 4",
    "VALUE LABELS g 1 'a' 2 'b' .\n SORT CASES g (D) .\n SPLIT FILE BY g .\n DESCRIPTIVES x t",
    "WEIGHT BY t .\n FILTER BY x .\n CROSSTABS g BY y BY s / STATISTICS ALL / CELLS ALL",
    "TEMPORARY .\n SELECT IF t > 1 .\n T-TEST GROUPS = g (1 2) / VARIABLES x / CRITERIA CI(.9)",
    "T-TEST PAIRS = x y WITH t g (PAIRED)",
    "RENAME VARIABLES (x = z) .\n SAVE OUTFILE 'a' / KEEP z s .\n GET FILE 'a' / DROP s",
    "DATA LIST LIST (',') / a (F8.2) b (A3) .\n BEGIN DATA \n 1 , 2 \n END DATA",
    "DATA LIST / a b 1 - 4 (F, 1) .\n BEGIN DATA \n 1 2 \n END DATA",
    "DATASET NAME a .\n DATASET COPY b .\n DATASET ACTIVATE b .\n DATASET CLOSE a",
    "AGGREGATE OUTFILE = * / BREAK g s (D) / a 'A' b = PIN(x t, 1, 2) / c = MEDIAN(x) / n = N",
    "SORT CASES g .\n MATCH FILES FILE * / IN i / FILE * / RENAME (x = z) / BY g / LAST l / DROP s",
    "VARSTOCASES / MAKE z FROM x y / INDEX i (2) / ID k / COUNT n / KEEP s",
    "SORT CASES g .\n CASESTOVARS / ID g / INDEX t / VIND ROOT = i / RENAME x = z",
    "AUTORECODE x g / INTO a b / GROUP / BLANK MISSING",
    "COXREG t / STATUS = y (1) / CONTRAST (g) = INDICATOR (1) / METHOD = ENTER x g",
    "KM t BY g / STATUS = y (1) / TEST LOGRANK",
    "LOGISTIC REGRESSION y WITH t g / CATEGORICAL g",
    "PLUM y BY g WITH t",
    "GENLIN t BY g WITH x / MODEL g x DISTRIBUTION = POISSON LINK = LOG",
    "UNIANOVA t BY g WITH x / EMMEANS = TABLES (g) / DESIGN = g x",
    "REGRESSION / DEPENDENT t / METHOD = ENTER x g",
    "MIXED t WITH x / FIXED = x / RANDOM = INTERCEPT | SUBJECT (g)",
]


def ends_cleanly(text):
    with contextlib.suppress(BridgeError):
        run(text, DATA)


def mutated(text, chance):
    words = [
        word
        for line in text.split("\n")
        for word in [*map(str, tokenize(line.replace("T-TEST", "T_TEST"))), "\n"]
    ]
    for _ in range(chance.randint(1, 2)):
        at = chance.randrange(1, len(words))
        words[at : at + chance.randint(0, 1)] = chance.choices(PIECES, k=chance.randint(0, 1))
    return " ".join(words).replace("T_TEST", "T-TEST")


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(st.text())
def test_any_text(text):
    ends_cleanly(text)


def test_any_command_with_any_arguments():
    chance = random.Random(1)
    for name in sorted(known_commands()) * 2:
        before = chance.choice(["", "", "SELECT IF 0.\nEXECUTE.\n", "NEW FILE.\n"])
        ends_cleanly(f"{before}{name} {' '.join(chance.choices(PIECES, k=chance.randint(0, 5)))}")


def test_any_function_of_any_values():
    chance = random.Random(2)
    for name in [*FUNCTIONS, *ACROSS, "ANY", "RANGE", "NMISS", "SYSMIS", "LAG"] * 4:
        arguments = ", ".join(chance.choices(VALUES, k=chance.randint(1, 3)))
        ends_cleanly(f"COMPUTE {chance.choice('xs')} = {name}({arguments}).")


@pytest.mark.parametrize("text", SOUND, ids=lambda text: text[:12])
def test_sound_syntax_with_a_slip(text):
    run(text, DATA)
    chance = random.Random(3)
    for _ in range(15):
        ends_cleanly(mutated(text, chance))

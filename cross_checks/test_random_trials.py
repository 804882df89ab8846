"""A slice of the random trials: every command once."""

import pytest

from cross_checks.random_endings import FAULT, ending
from cross_checks.random_scripts import COMMANDS, random_trial


@pytest.mark.parametrize("seed", range(len(COMMANDS)))
def test_a_random_trial_agrees_or_says_truly_why_it_cannot(seed):
    found = ending(random_trial(seed))
    assert found.kind != FAULT, found.said

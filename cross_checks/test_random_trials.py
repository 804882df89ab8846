"""A slice of the random trials: every command, twice."""

import pytest

from cross_checks.random_trials import COMMANDS, ending


@pytest.mark.parametrize("seed", range(2 * len(COMMANDS)))
def test_a_random_trial_agrees_or_says_why_it_cannot_be_fitted(seed):
    kind, said = ending(seed)
    assert kind != "fault", said

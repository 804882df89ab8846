"""The `trialbridge` command."""

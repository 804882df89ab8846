"""Linear mixed models of any depth."""

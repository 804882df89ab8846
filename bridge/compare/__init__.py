"""Tolerances, the comparison of two results, and verdicts."""

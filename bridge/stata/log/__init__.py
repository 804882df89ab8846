"""Stata's logs: the commands that they echo, and the figures that they print."""

"""Simple analyses, on SciPy and statsmodels."""

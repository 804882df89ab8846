"""The Dataset, and the readers that fill it from files and DataFrames."""

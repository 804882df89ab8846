"""The Stata front end: it runs a do-file, and turns each analysis into a Spec."""

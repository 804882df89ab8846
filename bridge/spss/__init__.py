"""The SPSS front end: syntax in, Specs out."""

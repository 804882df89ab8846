"""The R engine: Specs become an R script, which a worker process runs."""

"""Seeded, simulated workloads, each timed beside its peer in one run."""

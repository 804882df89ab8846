"""Analysis plans: plan.toml, and how it is run."""

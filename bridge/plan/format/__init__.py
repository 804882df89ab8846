"""Format 1 of plan.toml. Users store these files, so a key once released keeps its meaning."""

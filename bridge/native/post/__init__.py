"""Post-estimation: everything here works from a Fit."""

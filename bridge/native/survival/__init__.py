"""Time-to-event estimators."""

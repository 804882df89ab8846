"""A plan's tables and figures. Every number in them comes from a step that the engines made."""

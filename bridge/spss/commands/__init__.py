"""The data commands. Every module here is imported, and declares its own with `@command`."""

"""The procedures. Every module here is imported, and declares its own with `@procedure`."""

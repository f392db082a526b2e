"""Commands by which analysts review events."""

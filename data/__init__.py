"""Reading and checking tables, the bundled examples and the error types."""

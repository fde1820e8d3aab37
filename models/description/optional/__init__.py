"""The optional parts of a model, one to a file. Each method has a default, and a model overrides only what it needs."""

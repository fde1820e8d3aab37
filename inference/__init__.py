"""Maximum likelihood, bootstrap, posterior, checks, comparison and propagation, for any model."""

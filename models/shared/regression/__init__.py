"""The one regression engine: families, a linear predictor with covariates, and random effects. Start at `engine`."""

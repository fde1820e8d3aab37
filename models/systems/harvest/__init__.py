"""Sex-selective harvest: mating success carried into a two-sex, stage-structured annual projection."""

"""Survival from animals that were followed through time. `vital_rate/collar_observations.py` is the outline."""

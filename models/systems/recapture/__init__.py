"""Survival from marked animals that are looked for again each year."""

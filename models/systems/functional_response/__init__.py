"""Predation at low prey density: functional and aggregative responses (Gascoigne & Lipcius 2004)."""

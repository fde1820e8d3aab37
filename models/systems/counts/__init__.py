"""Yearly counts: state-space models of growth, the demographic Allee threshold, and the risk of extinction."""

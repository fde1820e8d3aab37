"""Shrinking groups under a shared predator: McLellan, Serrouya, Wittmer & Boutin 2010, Ecology 91:286-292."""

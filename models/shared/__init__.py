"""The parts that several systems use: densities, regression, root searches and a joined population."""

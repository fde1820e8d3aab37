"""A subpackage for each system that ships with the package, named as its folder in `reports/systems` is."""

"""What a model must state about itself, and one subpackage for each system that ships with the package."""

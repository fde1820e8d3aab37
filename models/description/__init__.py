"""What a model must state about itself, and the types in which it says so. It names no system."""

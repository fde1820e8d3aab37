"""What populations share, and the one that joins several mechanisms. Start at `model`. Nothing here names a system."""

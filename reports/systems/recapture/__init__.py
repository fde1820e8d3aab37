"""What a report says about survival from resightings."""

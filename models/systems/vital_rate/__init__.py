"""Any vital rate against population size. Start at `model`; other models take a fitted rate from `rates`."""

"""The seller: her best probabilities and prices, bounds on them, and her choice among equals."""

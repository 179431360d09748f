"""The seller's problem: probabilities for given prices, the prices themselves, and bounds."""

"""The seller's outer problem: the menu with the best worst case, for any adversary `Nature`."""

"""Nature's problem: the distribution in a set under which a given menu does worst."""

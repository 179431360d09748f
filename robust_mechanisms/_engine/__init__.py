"""One numerical method for every kind of knowledge. `docs/architecture.md` explains it."""

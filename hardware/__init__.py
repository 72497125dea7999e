"""The outside world, each part behind a small interface, and its simulated twins."""

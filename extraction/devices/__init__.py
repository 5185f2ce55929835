"""A user's devices through a calibration, each with its own ports and sweep."""

"""The result of `calibrate`."""

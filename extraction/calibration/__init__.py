"""The one calibration: standards in; error terms, checks and intervals out."""

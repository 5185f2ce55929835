"""KiCad boards of versions 4 to 9."""

"""A board as its design files give it: Gerber, Excellon and KiCad in, a ``Design`` out."""

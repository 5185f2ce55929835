"""From a board as it was read to the circuit between some ports."""

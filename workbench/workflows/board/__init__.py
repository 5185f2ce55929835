"""The work on a board that the user drew."""

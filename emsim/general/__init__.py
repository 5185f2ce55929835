"""The builder for copper of any shape: from a ``Design`` with ports to a ``Model``."""

"""What simulation says of single standards: the definitions of one-ports, and the empty fixtures."""

"""What board shops accept, charge for and may deliver."""

"""What a board shop needs beyond the copper: mask, paste, a balanced frame, and its order form."""

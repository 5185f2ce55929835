"""Each standard, judged by what the others say of it."""

"""What a fit found, as plain data, and the ways to show it."""

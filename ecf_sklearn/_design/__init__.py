"""A study's design, and the permutations and sign flips that it allows."""

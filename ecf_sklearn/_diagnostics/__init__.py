"""What a sample shows of its own curves, and the cautions that follow from it."""

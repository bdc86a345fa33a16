"""From checked curves to the residuals that are tested, one step a file."""

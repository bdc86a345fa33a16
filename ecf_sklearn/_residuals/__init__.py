"""From checked curves to the residuals that are tested, one step a file.

`make.make_residuals` is the door, and lists the steps in their order. `matching` is one
more, which a null takes. Nothing here knows of `Sample`, or words a warning.
"""

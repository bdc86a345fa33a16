"""From checked curves to the residuals that are tested, one step a file.

`make.make_residuals` is the door, and lists the steps in their order. A null may ask
for three more: `subsampling` and `filling` before a shuffle, and `matching`. Nothing
here knows of `Sample`, or words a warning.
"""

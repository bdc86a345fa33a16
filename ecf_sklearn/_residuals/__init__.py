"""From checked curves to the residuals that are tested, one step a file.

`make.make_residuals` lists the steps in their order. A resampling method may ask for
three more: `subsampling` and `imputation` before permuting, and `robust_centring`.
Nothing here knows of `Sample`, or words a warning.
"""

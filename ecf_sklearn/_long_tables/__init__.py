"""One channel of a table with a row for each measurement, for `pivot_curves`."""

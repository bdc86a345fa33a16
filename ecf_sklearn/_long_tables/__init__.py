"""Tables with a row for each measurement, turned into the arguments of `fit`."""

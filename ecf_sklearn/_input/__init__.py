"""Reading what users pass, with errors that name the cause, place and remedy."""

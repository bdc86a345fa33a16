"""The package's warning class."""

import inspect
import warnings


class ECFWarning(UserWarning):
    """A test ran, but its result may not mean what you think.

    Examples
    --------
    Turn these warnings into errors:

    >>> import warnings
    >>> from ecf_sklearn import ECFWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", ECFWarning)
    """


def warn(message: str) -> None:
    """Issue an `ECFWarning` that points at the first caller outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ECFWarning, stacklevel=level)

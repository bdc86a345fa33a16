"""The package's warnings, and a way to hear them before the user does."""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, NamedTuple, cast

from .typing import Function


class ECFWarning(UserWarning):
    """A test ran, but its result may not mean what you think.

    This is the base of `DataWarning` and `ErrorRateWarning`. It is itself issued
    about settings, such as too few replicates, and about a fit that will take long.

    Examples
    --------
    Turn these warnings into errors:

    >>> import warnings
    >>> from ecf_sklearn import ECFWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", ECFWarning)
    """


class DataWarning(ECFWarning):
    """The input looks like a mistake. A fitted test keeps the text in `cautions_`.

    Examples
    --------
    Once you have checked the data, silence these warnings alone:

    >>> import warnings
    >>> from ecf_sklearn import DataWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", DataWarning)
    """


class ErrorRateWarning(ECFWarning):
    """With this design and null, the p-value is known to be unreliable.

    A fitted test keeps the text in `cautions_`.

    Examples
    --------
    >>> import warnings
    >>> from ecf_sklearn import ErrorRateWarning, QuasiGPF, datasets
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", ErrorRateWarning)
    ...     test = QuasiGPF().fit(*datasets.make_curves((6, 6), random_state=0))
    >>> len(test.cautions_)
    1
    """


class Notice(NamedTuple):
    """A warning as data. Those of one `topic` say the same thing of different runs."""

    topic: str
    text: str
    category: type[ECFWarning]

    @property
    def is_caution(self) -> bool:
        """Whether it casts doubt on the p-value."""
        return issubclass(self.category, DataWarning | ErrorRateWarning)


# A context variable, since `warnings.catch_warnings` is not safe in threads.
_listeners: ContextVar[tuple[tuple[dict[str, Notice], bool, str], ...]] = ContextVar(
    "listeners", default=()
)


@contextmanager
def listening(hold: bool = False, urgent: str = "") -> Iterator[dict[str, Notice]]:
    """Collect the first notice of each topic, and pass it on unless told to `hold`.

    A notice on the `urgent` topic is passed on unheard.
    """
    heard: dict[str, Notice] = {}
    token = _listeners.set(((heard, hold, urgent), *_listeners.get()))
    try:
        yield heard
    finally:
        _listeners.reset(token)


def each_said_once(function: Function) -> Function:
    """Let a call of the function give one warning at most on each topic."""

    @wraps(function)
    def listened_to(*args: Any, **keywords: Any) -> Any:
        with listening():
            return function(*args, **keywords)

    return cast(Function, listened_to)


def warn(topic: str, text: str, category: type[ECFWarning] = ECFWarning) -> None:
    """Issue a warning that points at the first caller outside the package."""
    for heard, hold, urgent in _listeners.get():
        if topic == urgent:
            continue
        is_new = topic not in heard
        heard.setdefault(topic, Notice(topic, text, category))
        if hold or not is_new:
            return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("ecf_sklearn."):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, category, stacklevel=level)


def caution_texts(notices: Iterable[Notice]) -> list[str]:
    """The texts that a result keeps."""
    return [notice.text for notice in notices if notice.is_caution]

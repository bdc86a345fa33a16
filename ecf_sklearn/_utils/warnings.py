"""The package's warnings, as data, and the one way in which they reach the user."""

import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, NamedTuple, cast

from .typing import Array, Function

_NOT_THE_USER = "ecf_sklearn.", "sklearn.", "joblib."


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

    The checks look for:

    - a column that holds a counter or an identifier, or a long table passed as `X`;
    - one curve with over half of the variance, a repeated value far from the rest such
      as a code for no data, or a tenth of the rows being copies;
    - in `inspection.sd_ratio`, a conclusion that rests on one isolated value;
    - pandas or xarray indexes that put one label in different rows;
    - an interval of the grid over ten times as long as both its neighbours;
    - labels that differ only by case, spaces, accents or rounding, or that are blank;
    - a covariate that looks like numbers with decimal commas;
    - a value of a predictor or a covariate that is far from all the others;
    - rows, columns or many pairs of points that have to be left out.

    Examples
    --------
    Once you have checked the data, silence these warnings alone:

    >>> import warnings
    >>> from ecf_sklearn import DataWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", DataWarning)
    """


class ErrorRateWarning(ECFWarning):
    """With this design and method, the p-value is known to be unreliable.

    The remedy is something that only you have, such as more subjects. A fitted
    test keeps the text in `cautions_`. See :doc:`common pitfalls </docs/pitfalls>`.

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


class Caution(str):
    """The text of a warning, which knows the part of it that a report quotes."""

    cause: str

    @classmethod
    def of(cls, text: str, cause: str) -> "Caution":
        """The `text`, which begins with the `cause`."""
        caution = cls(text)
        caution.cause = cause
        return caution


class Notice(NamedTuple):
    """A warning as data. Those of one `topic` say the same thing of different runs."""

    topic: str
    cause: str  # one sentence, without its full stop
    remedy: str  # the sentences that follow it
    category: type[ECFWarning] = ECFWarning
    rows: tuple[int, ...] = ()  # of X, one for each {} in the cause

    @property
    def message(self) -> Caution:
        """What the user reads."""
        cause = self.cause.format(*self.rows) if self.rows else self.cause
        return Caution.of(f"{cause}. {self.remedy}", cause)

    @property
    def is_caution(self) -> bool:
        """Whether it casts doubt on the p-value."""
        return issubclass(self.category, DataWarning | ErrorRateWarning)

    def renumbered(self, numbers: Array) -> "Notice":
        """The same about a part of `X`, whose rows the user knows by these numbers."""
        return self._replace(rows=tuple(numbers[row] for row in self.rows))

    def introduced(self, words: str) -> "Notice":
        """The same after some words, which may hold the user's own."""
        return self._replace(cause=f"{words}: {self.message.cause}", rows=())


def caution(topic: str, *, cause: str, remedy: str) -> Notice:
    """A notice that the p-value is unreliable."""
    return Notice(topic, cause, remedy, ErrorRateWarning)


def mistake(
    topic: str, *, cause: str, remedy: str, rows: tuple[int, ...] = ()
) -> Notice:
    """A notice that the input looks like a mistake."""
    return Notice(topic, cause, remedy, DataWarning, rows)


def _issue(notice: Notice) -> None:
    """Warn, and point at the first caller outside the package and what runs it."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(_NOT_THE_USER):
        frame = frame.f_back
        level = level + 1
    warnings.warn(str(notice.message), notice.category, stacklevel=level)


# A context variable, since `warnings.catch_warnings` is not safe in threads.
_listener = ContextVar[Callable[[Notice], object]]("listener", default=_issue)


def announce(*notices: Notice) -> None:
    """Give notices to the user, or to the tool that is `diverting` them."""
    for notice in notices:
        _listener.get()(notice)


@contextmanager
def diverting(take: Callable[[Notice], object]) -> Iterator[None]:
    """Hand each notice to `take`. It goes on only if that returns a true value."""
    outer = _listener.get()

    def listen(notice: Notice) -> None:
        if take(notice):
            outer(notice)

    token = _listener.set(listen)
    try:
        yield
    finally:
        _listener.reset(token)


def each_said_once(function: Function) -> Function:
    """Let a call of the function give one warning at most on each topic."""

    @wraps(function)
    def filtered(*args: Any, **keywords: Any) -> Any:
        said: set[str] = set()

        def is_new(notice: Notice) -> bool:
            was_said = notice.topic in said
            said.add(notice.topic)
            return not was_said

        with diverting(is_new):
            return function(*args, **keywords)

    return cast(Function, filtered)

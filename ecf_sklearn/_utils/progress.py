"""Telling the user how a long job is going: by a bar, or by one early warning."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from time import monotonic
from typing import Any, TypeVar

from .extras import import_extra
from .warnings import Notice, announce

Item = TypeVar("Item")

SLOW = "slow"  # the topic of the warning
_LONG = 60.0  # seconds
_MEASURED = 1.0  # the seconds of work from which the pace is trusted


@contextmanager
def progress(total: int, unit: str, verbose: int) -> Iterator[Callable[[int], Any]]:
    """Give a function that advances a progress bar, which is shown if `verbose`."""
    if not verbose:
        yield lambda count: None
        return
    with import_extra("tqdm.auto", "progress").tqdm(total=total, unit=unit) as bar:
        yield bar.update


class Pace:
    """Warns, once, when the work so far shows that a job will take over a minute."""

    def __init__(self, remedy: str, job: str = "This fit") -> None:
        self._remedy = remedy
        self._job = job
        self._start = monotonic()
        self._first: tuple[float, float] | None = None
        self._warned = False

    def note(self, done: float, total: float) -> None:
        """Take note that `done` of `total` equal pieces of work are finished."""
        now = monotonic()
        if self._first is None:  # the first piece may have paid for a long setup
            self._first = now, done
        then, before = self._first
        if self._warned or now - then < _MEASURED or not before < done < total:
            return
        seconds = now - self._start + (total - done) * (now - then) / (done - before)
        self.expect(seconds)

    def expect(self, seconds: float) -> None:
        """Take note that the whole job will take so long."""
        if seconds > _LONG:
            self._warned = True
            length = _duration(seconds)
            cause = f"{self._job} is on course to take {length}"
            announce(Notice(SLOW, cause=cause, remedy=self._remedy))


class Progress(ExitStack):
    """A bar if `verbose`, and otherwise a `Pace`, over `n_runs` equally long runs."""

    def __init__(self, n_runs: int, unit: str, verbose: int, remedy: str) -> None:
        super().__init__()
        self._runs_left = n_runs
        self._unit = unit
        self._verbose = verbose
        self._pace = Pace(remedy)
        self._advance: Callable[[int], Any] | None = None
        self._done = 0  # in all the runs so far
        self._before_run = 0  # done before this run

    def start_run(self, count: int) -> None:
        """Begin a run of at most `count` pieces of work."""
        if self._advance is None:
            total = count * self._runs_left
            bar = progress(total, self._unit, self._verbose)
            self._advance = self.enter_context(bar)
        self._runs_left -= 1
        self._before_run = self._done

    def advance(self, count: int, expected: float) -> None:
        """Count finished pieces, of a run that will have about `expected` in all."""
        assert self._advance is not None
        self._advance(count)
        self._done += count
        if not self._verbose:
            total = self._before_run + expected * (1 + self._runs_left)
            self._pace.note(self._done, total)


def paced(pieces: Sequence[Item], remedy: str) -> Iterator[Item]:
    """Go through equal pieces of work, keeping a `Pace`."""
    pace = Pace(remedy)
    for done, piece in enumerate(pieces, 1):
        yield piece
        pace.note(done, len(pieces))


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"about {seconds / length:,.0f} {unit}"
    return f"about {seconds:.0f} seconds"

"""The error and the warning that are meant for users."""

import difflib
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

Result = TypeVar("Result")


def without_secrets(text: str) -> str:
    """Addresses can carry a password or a signed query."""
    text = re.sub(r"(\w+://)[^/\s\"@]+@", r"\1", text)
    return re.sub(r"(?i)([?&][\w-]*(?:token|key|sig|signature|secret|password|credential)=)[^&\s\")]+", r"\1...", text)


class LandfactorError(Exception):
    """One or more problems with what the user gave; each names the cause and the remedy."""

    def __init__(self, *problems: str) -> None:
        self.problems = [without_secrets(problem) for problem in problems]
        super().__init__(*self.problems)

    def __str__(self) -> str:
        return "\n".join(self.problems)


class LandfactorWarning(UserWarning):
    """Something that the user should know about a result."""


_recorded: ContextVar[list[str] | None] = ContextVar("recorded", default=None)
_held_back: ContextVar[list[str] | None] = ContextVar("held_back", default=None)
_listeners: list[Callable[[str], None]] = []


def warn(message: str) -> None:
    if (messages := _held_back.get()) is not None:
        messages.append(message)
        return
    message, recorded = without_secrets(message), _recorded.get()
    if recorded is not None:
        if message in recorded:
            return
        recorded.append(message)
    if _listeners:
        _listeners[-1](message)
    else:
        warnings.warn(message, LandfactorWarning, stacklevel=2)


@contextmanager
def showing_warnings(show: Callable[[str], None]) -> Iterator[None]:
    """Each warning goes to `show` once, from any thread, even while a library has switched Python's warnings off."""
    _listeners.append(cache(show))
    try:
        yield
    finally:
        _listeners.pop()


@contextmanager
def recording_warnings() -> Iterator[list[str]]:
    """The warnings given inside, each once, whatever Python's filters do; first come those of an enclosing block."""
    recorded = list(_recorded.get() or ())
    token = _recorded.set(recorded)
    try:
        yield recorded
    finally:
        _recorded.reset(token)


def held_back(work: Callable[[], Result]) -> Callable[[], Result]:
    """Does the work now. Only the function that it returns gives the warnings, and then the result or the problem.

    So work on several threads is told of in a fixed order.
    """
    messages: list[str] = []
    token = _held_back.set(messages)
    try:
        outcome: Result | LandfactorError = work()
    except LandfactorError as error:
        outcome = error
    finally:
        _held_back.reset(token)

    def told() -> Result:
        for message in messages:
            warn(message)
        if isinstance(outcome, LandfactorError):
            raise outcome
        return outcome

    return told


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Put `subject` in front of any problem raised inside."""
    try:
        yield
    except LandfactorError as error:
        raise LandfactorError(*(f"{subject}: {problem}" for problem in error.problems)) from None


class Problems:
    """Gathers problems, so that the user hears of all of them at once."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, *problems: str) -> None:
        self.found += [problem for problem in problems if problem not in self.found]

    @contextmanager
    def collect(self, subject: str = "") -> Iterator[None]:
        try:
            yield
        except LandfactorError as error:
            self.add(*(f"{subject}: {problem}" if subject else problem for problem in error.problems))

    def raise_any(self) -> None:
        if self.found:
            raise LandfactorError(*self.found)


def listing(items: Iterable[object], limit: int = 12) -> str:
    words = [str(item) for item in items]
    more = f" and {len(words) - limit} more" if len(words) > limit else ""
    return ", ".join(words[:limit]) + more


def suggestion(word: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    by_lower = {name.lower(): name for name in known}
    near = difflib.get_close_matches(str(word).lower()[:200], by_lower, n=1)
    if near:
        return f'Did you mean "{by_lower[near[0]]}"?'
    names = [f'"{name}"' if "," in name else name for name in by_lower.values()]
    return f"Use one of: {listing(names, 20)}."

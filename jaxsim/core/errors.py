"""What jaxsim raises, or warns of, when the fault lies in the user's input."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class InputError(ValueError):
    """Bad input. The message names the file, the line or key, and the remedy."""


class SettingError(InputError):
    """A setting that does not fit the population. Whoever knows the file adds the file's name."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}")
        self.key = key  # dotted path, such as "seeding.schedule.0"
        self.problem = problem

    def __reduce__(self) -> tuple:
        return SettingError, (self.key, self.problem)


class InputWarning(UserWarning):
    """Input that was accepted, but may not do what its author meant."""


@contextmanager
def within_memory(what: str, remedy: str = "use a smaller one") -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(f"{what} does not fit in memory; {remedy}, or allow more memory") from None


def warn(message: str) -> None:
    if (collected := _collected.get()) is None:
        warnings.warn(message, InputWarning, stacklevel=2)
    else:
        collected.append(message)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Hold this thread's warnings back, for whoever knows which of them were already said."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)

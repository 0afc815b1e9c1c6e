"""What jaxsim raises, or warns of, when the fault lies in the user's input."""

import warnings


class InputError(ValueError):
    """Bad input. The message names the file, the line or key, and the remedy."""


class SettingError(InputError):
    """A setting that does not fit the population. Whoever knows the file adds the file's name."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}")
        self.key = key  # dotted path, such as "seeding.schedule.0"
        self.problem = problem


class InputWarning(UserWarning):
    """Input that was accepted, but may not do what its author meant."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)

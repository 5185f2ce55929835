"""The errors striplab raises on purpose. Each carries its command-line exit code."""

import contextlib
from collections.abc import Iterator


class StriplabError(Exception):
    """Base of every error whose message is meant for the user."""

    exit_code = 2


class InputError(StriplabError, ValueError):
    """A file, option or value cannot be used. The message names the place and the cause."""


class DesignRuleError(StriplabError):
    """The kit cannot be made with its process. The message names the standard and the remedy."""

    exit_code = 1


class SolverError(StriplabError):
    """openEMS is missing or a run failed."""

    exit_code = 3


@contextlib.contextmanager
def naming(place: object) -> Iterator[None]:
    """Put a file, a key or an option before the message of any ``InputError``."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None

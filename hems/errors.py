"""Errors that are the user's to fix."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(Exception):
    """Bad input. The message names the place, the cause and the fix."""


def suggest(word: object, known: Iterable[str]) -> str:
    """The fix for a word that is none of the `known` ones."""
    options = list(known)
    text = str(word).lower()
    close = get_close_matches(text, options, n=1, cutoff=0.7)
    # A key written without its unit is the most common slip.
    close = close or [option for option in options if text and option.startswith(f"{text}_")]
    if close:
        return f"Did you mean '{close[0]}'?"
    return f"Use one of: {', '.join(options)}." if options else "There are none."


@contextmanager
def needing(package: str, purpose: str) -> Iterator[None]:
    """Around the import of a package that a plain install leaves out."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise InputError(f"{purpose} needs {package}. Add it with: pip install {package}") from error

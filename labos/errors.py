"""The errors that labos raises. Each says what is wrong, where, and what to do."""

from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice


class LabosError(Exception):
    """Anything that labos refuses or that fails in a way that it can explain."""


class InputError(LabosError):
    """Bad input, refused before anything is played or written. Commands exit with status 2."""


class UnknownNameError(InputError, KeyError):
    """A failed look-up in one of our mappings, so that `in` and `get` work as usual."""

    # KeyError would put the message in quotes.
    __str__ = Exception.__str__


class InstrumentError(LabosError):
    """An instrument failed or stopped answering. Commands exit with status 1."""


class CalibrationError(LabosError):
    """A measurement gave no value that can be trusted. Commands exit with status 1."""


def suggestion(name: object, known: Iterable[str]) -> str:
    """A sentence to append to an error about `name`: the nearest known name, or a few of them."""
    names = list(known)
    by_lower_case = {candidate.lower(): candidate for candidate in names}
    if close := get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.7):
        return f' Did you mean "{by_lower_case[close[0]]}"?'
    if not names:
        return ""
    if 0 < len(longer := [n for n in names if n.lower().startswith(f"{name}_".lower())]) <= 4:
        return f""" Did you mean {" or ".join(f'"{n}"' for n in longer)}?"""
    return f" Known: {', '.join(islice(names, 12))}{', ...' if len(names) > 12 else '.'}"

"""The one error that bad input raises."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The input cannot be used. The message gives the place, the cause and the remedy.

    Args:
        *args: the message, as for any `ValueError`.

    Example:
        >>> try:
        ...     tndp.assign("one-line", learner="cee")
        ... except tndp.InputError as error:
        ...     print(error)
        There is no learner 'cee'. Did you mean 'ce'?
    """


def cell_error(file: str, row: object, column: str, problem: str) -> InputError:
    """An error in one cell of a table. Rows count as a spreadsheet does: the header is row 1."""
    return InputError(f"{file}, row {row}, column {column}: {problem}")


def first_few(names: Iterable[object], most: int = 5, separator: str = ", ") -> str:
    """Such as 'A, B, C and 4 more'."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return separator.join(texts[:most]) + more


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists some when none is near."""
    choices = list(known)
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    if not choices:
        return "None is defined."
    return f"Choose from: {', '.join(choices[:14])}{', ...' if len(choices) > 14 else '.'}"

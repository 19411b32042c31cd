"""Errors and warnings in the page's words, which name its fields and no file or flag."""

import logging
import re
import traceback

from tndp_abm.core.errors import InputError
from tndp_abm.views.app.edits import LABELS

_PLACE = re.compile(r"^(\S+\.(csv|toml)(, .*?)?|(Changed settings|Setting |(Frequency|Headway) of line ').*?): ")
_FLAG_IN_BRACKETS = re.compile(r" \(--[^()]*\)")
_FLAGS = {
    " with --frequency LINE=0": "",
    "--days": "Days",
    "--budget or --service-hours": "Most service hours",
    "--service-hours": "Most service hours",
}


def in_the_pages_words(message: str) -> str:
    message = _FLAG_IN_BRACKETS.sub("", _PLACE.sub("", message))
    for theirs, ours in (_FLAGS | {key: name for key, name in LABELS.items() if "." in key}).items():
        message = message.replace(theirs, ours)
    return message


def explain(error: BaseException) -> str:
    """One plain message. For all but bad input, the traceback goes to the log."""
    if isinstance(error, InputError):
        text = in_the_pages_words(str(error))
        return text[:1].upper() + text[1:]
    logging.getLogger(__name__).error("The live page met an error:\n%s", "".join(traceback.format_exception(error)))
    return f"{type(error).__name__}: {error}"

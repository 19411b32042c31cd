"""The report's first page, for the terminal."""

import shutil
import sys
import textwrap

from tndp_abm.cli.display import print_table
from tndp_abm.results.proposal import Proposal
from tndp_abm.results.words import assumed, board, changes

_WIDEST = 110


def print_proposal(proposal: Proposal, notes: list[str]) -> None:
    """What changes, and what that is worth."""
    _say(f"{changes.aim(proposal)} {changes.what_to_do(proposal)}")
    _list(list(map(str, changes.change_words(proposal))))
    _say(" ".join([*notes, *board.verdict(proposal)]))
    print()
    for table in (board.resources_table(proposal), board.minutes_table(proposal), board.passengers_table(proposal)):
        if len(table):
            print_table(table)
    _say(" ".join([*board.minutes_notes(proposal), board.who_gains(proposal)]))
    _list(assumed.other_answers(proposal), indent="")


def print_assumptions(proposal: Proposal) -> None:
    print("Assumed:")
    _list(assumed.assumptions(proposal.base))


def _list(items: list[str], indent: str = "  ") -> None:
    for item in items:
        _say(item, indent)
    print()


def _say(text: str, indent: str = "") -> None:
    """A log or a pipe gets each sentence whole, so that it can be searched."""
    text = "".join(character if character.isprintable() else " " for character in text).strip()
    if text and sys.stdout.isatty():
        width = min(_WIDEST, shutil.get_terminal_size().columns)
        print(textwrap.fill(text, width, initial_indent=indent, subsequent_indent=2 * indent))
    elif text:
        print(indent + text)

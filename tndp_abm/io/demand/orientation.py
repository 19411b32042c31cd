"""Whether the words round a matrix say that its rows are origins or destinations."""

import re
from collections.abc import Iterator

from tndp_abm.core.errors import InputError

_ORIGIN = re.compile(r"o|from|orig|origins?|entry|entries|boardings?|start|von|quelle|origine|origen")
_DESTINATION = re.compile(r"d|to|dest|destinations?|exits?|alightings?|end|nach|ziel|destino")
_SIDE = {"row", "rows", "down", "side", "left", "\N{DOWNWARDS ARROW}"}
_TOP = {"column", "columns", "across", "top", "\N{RIGHTWARDS ARROW}", ">"}
_FILLER = re.compile(r"stations?|stops?|zones?|taz|id|code|name")
_CLAUSE_BREAK = re.compile(r"[,;/\\|\n]|\band\b|(?<=[\N{DOWNWARDS ARROW}\N{RIGHTWARDS ARROW})])")


def rows_are_origins(file: str, side_texts: list[str], top_texts: list[str]) -> bool | None:
    """None if nothing says. The texts are those over the row labels, and those over the column labels."""
    votes = {vote: text for text in side_texts for vote in _votes(text, is_at_side=True)}
    votes |= {vote: text for text in top_texts for vote in _votes(text, is_at_side=False)}
    if len(votes) > 1:
        raise InputError(
            f"{file}: '{votes[True]}' says that the rows are origins, and '{votes[False]}' that they are "
            "destinations. Remove the one that is wrong."
        )
    return next(iter(votes), None)


def is_caption(text: str) -> bool:
    return any(True for _ in _votes(text, is_at_side=True))


def _votes(text: str, *, is_at_side: bool) -> Iterator[bool]:
    """Whether each statement in a cell makes the rows origins."""
    clauses = [_words(clause) for clause in _CLAUSE_BREAK.split(text.lower())]
    clauses = [words for words in clauses if words]
    bare = []  # whether each clause that is only a caption, such as 'Entry stop', names the origins
    for words in clauses:
        ends = [bool(_ORIGIN.fullmatch(word)) for word in words if _is_end(word)]
        on_side = not _SIDE.isdisjoint(words)
        on_top = not _TOP.isdisjoint(words)
        if len(set(ends)) == 1 and on_side != on_top:  # 'rows are origins', or 'Entry stations ->'
            yield ends[0] == on_side
        elif len(ends) == 1 and all(_is_end(word) or _FILLER.fullmatch(word) for word in words):
            bare.append(ends[0])
    if len(bare) < len(clauses):  # a title, from which nothing more follows
        return
    if len(bare) == 1:  # 'Exit stations' names the labels below it
        yield bare[0] == is_at_side
    elif len(bare) == 2 and bare[0] != bare[1] and is_at_side:  # 'to/from': the side is first
        yield bare[0]


def _words(clause: str) -> list[str]:
    return re.findall(r"[^\W_]+|[>\N{DOWNWARDS ARROW}\N{RIGHTWARDS ARROW}]", clause)


def _is_end(word: str) -> bool:
    return bool(_ORIGIN.fullmatch(word) or _DESTINATION.fullmatch(word))

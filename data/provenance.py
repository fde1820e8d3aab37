"""What a file says about where its data came from."""

import re

from allee.data.grid import Grid
from allee.data.headers.locating import is_comment
from allee.data.text import fold

# Patterns in English and French, for text in lower case and without accents. _DENIED matches "not simulated",
# "none of it is made up" and the like.
_INVENTED = r"(simulated|made ?up|synthetic|simulee?s?|fictives?|fictifs?|inventee?s?)"
_NEGATION = r"\b(not|non|no|never|nothing|none|neither|nor|pas|ni|rather than)"
_LINK = "( (is|are|was|were|of|it|a|been|de|des|donnees))*"
_DENIED = f"{_NEGATION}{_LINK} {_INVENTED}( (data )?(or|ou) {_INVENTED})?"


def read_provenance(grid: Grid, top: int) -> str:
    """The `#` lines above the position `top`, without their marks."""
    # A comment was split into cells like any other row, so it is put together again.
    glue = {",": ", ", ";": "; "}.get(grid.separator, " ")
    rows = (grid.row(position) for position in range(top))
    comments = [glue.join(filter(None, row)) for row in rows if is_comment(row)]
    return "\n".join(comment.lstrip("#").strip() for comment in comments).strip()


def says_simulated(text: str) -> bool:
    """Whether a file name or a provenance calls the data simulated or made up, and does not just deny it."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)  # herdSimulated is two words
    words = re.sub(r"[-\d]+", " ", fold(spaced))
    without_denials = re.sub(_DENIED, "", words)
    return re.search(rf"\b{_INVENTED}\b", without_denials) is not None

"""A proposal as a tag file. Nothing proposed is used until it is given with --tags."""

import json
import textwrap

from ....core.errors import quote
from .choice import Proposal


def proposal_text(proposal: Proposal) -> str:
    """With the reason for each line, and for each column that has none."""
    lines = [
        "# Proposed from the names, sizes and moves of the log's columns. Check it before use.",
        "format: 1",
        "tags:" if proposal.guesses else "tags: {}",
    ]
    for guess in proposal.guesses:
        column = json.dumps(guess.column, ensure_ascii=not guess.column.isprintable())
        unit = json.dumps(guess.unit, ensure_ascii=False)
        entry = f"{{column: {column}, unit: {unit}}}" if guess.unit else column
        lines += [*_comment(guess.reason, "  # ", "  # "), f"  {guess.signal}: {entry}"]
    if proposal.reasons:
        lines.append("# Left unassigned:")
    for column, reason in proposal.reasons.items():
        lines += _comment(f"{quote(column)}: {reason}", "#   ", "#     ")
    return "\n".join(lines) + "\n"


def _comment(text: str, first: str, later: str) -> list[str]:
    return textwrap.wrap(
        text, 100, initial_indent=first, subsequent_indent=later, break_on_hyphens=False
    )

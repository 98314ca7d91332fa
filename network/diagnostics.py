"""What the reading of a user's inputs has to tell them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

EXAMPLES = 5


@dataclass
class Diagnostics:
    """Faults in the input and guesses made, gathered while a city or a population is built."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Signs that the input may not mean what its author thinks."""
    assumptions: dict[str, str] = field(default_factory=dict)
    unread: Counter[str] = field(default_factory=Counter)
    """How often each `key=value` could not be read."""

    def cannot_read(self, key: str, value: str) -> None:
        """Count a tag whose value makes no sense."""
        self.unread[f"{key}={value[:60]}"] += 1

    def note_count(self, count: float, what: str) -> None:
        """Note how many things had some fault, if any had."""
        if whole := round(count):
            self.notes.append(f"{what}: {whole:,}.")

    def all_notes(self) -> list[str]:
        """The notes, and last a summary of the unread tags."""
        if not self.unread:
            return self.notes
        commonest = ", ".join(f"{tag} ({n})" for tag, n in self.unread.most_common(EXAMPLES))
        summary = f"Tags that could not be read: {self.unread.total():,}. Commonest: {commonest}."
        return [*self.notes, summary]


def first_few(names: Iterable[str], most: int) -> str:
    """The first few names, and how many more there are."""
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more

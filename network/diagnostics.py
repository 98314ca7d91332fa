"""What the reading of a user's inputs has to tell them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

EXAMPLES = 5
MOST_KEYS = 40


@dataclass
class Diagnostics:
    """Faults in the input and guesses made, gathered while a city or a population is built."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Signs that the input may not mean what its author thinks."""
    assumptions: dict[str, str] = field(default_factory=dict)
    unread: Counter[str] = field(default_factory=Counter)
    """How often each `key=value` could not be read."""
    tags: dict[str, Counter[str]] = field(default_factory=dict)
    """How often each tag was not applied as it stands, by what became of it."""

    def cannot_read(self, key: str, value: str) -> None:
        """Count a tag whose value makes no sense."""
        self.unread[f"{key}={value[:60]}"] += 1

    def count_tag(self, outcome: str, tag: str) -> None:
        """Count a key, or a `key=value`, for the note that begins with `outcome`."""
        self.tags.setdefault(outcome, Counter())[tag[:80]] += 1

    def not_applied(self, key: str) -> None:
        """Count a key that may bear on the result, and that nothing reads."""
        self.count_tag("Tags that are not applied", key)

    def note_count(self, count: float, what: str) -> None:
        """Note how many things had some fault, if any had."""
        if whole := round(count):
            self.notes.append(f"{what}: {whole:,}.")

    def all_notes(self) -> list[str]:
        """The notes, and last those that name tags."""
        notes = [
            *self.notes,
            *(f"{what}: {_listed(n, MOST_KEYS)}." for what, n in self.tags.items()),
        ]
        if not self.unread:
            return notes
        commonest, keys = Counter(dict(self.unread.most_common(EXAMPLES))), Counter[str]()
        for tag, count in (self.unread - commonest).items():
            keys[tag.partition("=")[0]] += count
        summary = f"Tags that could not be read: {self.unread.total():,}."
        summary += f" Commonest: {_listed(commonest, EXAMPLES)}."
        return [*notes, summary + (f" Others: {_listed(keys, MOST_KEYS)}." if keys else "")]


def _listed(counts: Counter[str], most: int) -> str:
    return first_few((f"{name} ({count:,})" for name, count in counts.most_common()), most)


def first_few(names: Iterable[str], most: int) -> str:
    """The first few names, and how many more there are."""
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more

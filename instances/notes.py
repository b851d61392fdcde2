"""What a reader tells the user about a source, and the block in which that is shown."""

from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple

#: A line of the block is broken between two notes, once it is this long.
_WIDTH = 100


class Topic(Enum):
    """The lines of the block, in their order."""

    MACHINES = "machines"
    JOBS = "jobs"
    ROUTINGS = "routings"
    SETUPS = "setups"
    CALENDAR = "calendar"
    LAYOUT = "layout"
    LEFT_OUT = "left out"


class Note(NamedTuple):
    topic: Topic
    text: str

    def of_table(self, title: str, topic: Topic) -> "Note":
        """The same note about a second table, such as "the setups", which belongs to a topic."""
        if self.topic is Topic.LEFT_OUT:
            return Note(self.topic, f"{self.text} (of {title})")
        return Note(topic, self.text)


def block(notes: Iterable[Note]) -> list[str]:
    """A line for each topic that has notes, or several if they are long."""
    notes = list(notes)
    lines: list[str] = []
    for topic in Topic:
        texts = [note.text for note in notes if note.topic is topic]
        for place, text in enumerate(texts):
            if place and len(lines[-1]) + len(text) < _WIDTH:
                lines[-1] += f"; {text}"
            else:
                lines.append(f"  {'' if place else topic.value:<8}  {text}")
    return lines

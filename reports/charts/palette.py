"""The colours that the image and the page share."""

#: Taken in turn along the sequence, so that neighbours differ. All carry black text.
JOBS = (
    "#6fa8dc", "#f6b26b", "#7fc8a9", "#d5a6d8", "#f2d75f",
    "#74cfe0", "#c9b08a", "#a9c95f", "#a7a4e8", "#f3a9b8",
)  # fmt: skip
SETUP = "#8a8f98"
BLOCKED = "#d6452f"
CRITICAL = "#1c1c1c"
LATE = "#b3001b"
BREAK = "#dfe2e8"
CLOSED = "#c9ced6"


def paleness(level: int, levels: int) -> float:
    """How much white a level's colours have: later levels are paler."""
    return 0.6 * (level - 1) / max(levels - 1, 1)

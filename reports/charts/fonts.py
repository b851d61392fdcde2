"""Fonts for the characters that matplotlib's own font lacks."""

import contextlib
import warnings
from functools import cache
from typing import TYPE_CHECKING

from matplotlib import font_manager, rcParams
from matplotlib.text import Text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def cover_all_text(ax: "Axes") -> None:
    """Give the texts of some axes installed fonts that have their characters, or warn."""
    texts = ax.findobj(Text)
    characters = {c for text in texts for c in text.get_text() if c.isprintable()}
    missing = _lacking(font_manager.findfont(font_manager.FontProperties()), frozenset(characters))
    if not missing:
        return
    families, missing = _fallbacks(missing)
    for text in texts:
        text.set_fontfamily([*rcParams["font.family"], *families])
    if missing:
        warnings.warn(
            f"no installed font has the characters {''.join(sorted(missing)[:10])}, so the chart "
            "shows boxes for them. Install a font that has them, such as one of the Noto fonts, "
            "or draw the chart as .html",
            stacklevel=2,
        )


@cache
def _fallbacks(missing: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """The font families that have some of these characters, and the characters left."""
    families = []
    for path in sorted(font_manager.findSystemFonts(), key=_plainest_first):
        with contextlib.suppress(OSError, RuntimeError, ValueError):  # a font that cannot be drawn
            left = _lacking(path, missing)
            family = font_manager.get_font(path).family_name
            # The Last Resort font claims every character, and draws a box for each.
            if left != missing and "lastresort" not in family.lower().replace(" ", ""):
                font_manager.fontManager.addfont(path)
                families.append(family)
                missing = left
        if not missing:
            break
    return families, missing


def _lacking(path: str, characters: frozenset[str]) -> frozenset[str]:
    font = font_manager.get_font(path)
    return frozenset(c for c in characters if not font.get_char_index(ord(c)))


def _plainest_first(path: str) -> tuple[bool, bool, str]:
    name = path.lower()
    return "bold" in name or "italic" in name, "sans" not in name, name

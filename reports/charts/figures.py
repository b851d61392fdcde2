"""Making and saving figures. They are made without pyplot, so they need no display."""

import io
import warnings
from typing import Any

from matplotlib.figure import Figure

from flowshop.instances.files import IMAGE_ENDINGS, PathLike, check_destination, write_bytes


def new_axes(width: float = 8, height: float = 4.5) -> Any:
    """The axes of a new figure, sized in inches."""
    return Figure(figsize=(width, height), layout="constrained").subplots()


def plain(text: str) -> str:
    """Text that matplotlib will not take for mathematics."""
    return text.replace("$", r"\$")


def save_figure(figure: Any, path: PathLike) -> None:
    """Write a figure atomically, in the format that the name asks for."""
    ending = check_destination(path, IMAGE_ENDINGS)
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")  # `cover_all_text` has warned
        figure.savefig(content, format=ending[1:], dpi=130)
    write_bytes(path, content.getvalue())

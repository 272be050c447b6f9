"""What the plots share."""

from collections.abc import Sequence
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#666666"
MODEL_COLOURS = {"cassm": BLUE, "cassm-paper": ORANGE, "gpfa": GREEN, "kalman": RED}


def panels(count: int, share_y: bool = False) -> tuple[Figure, Sequence[Axes]]:
    figure = Figure(figsize=(9 if count > 1 else 6, 3.4), layout="constrained")
    axes = list(figure.subplots(1, count, sharey=share_y, squeeze=False)[0])
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def save(figure: Figure, path: Path) -> None:
    """The same figures give the same bytes, and text stays text."""
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "cassmc"}):
        figure.savefig(path, metadata={"Date": None})

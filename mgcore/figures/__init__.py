"""Figures for notebooks and for the book: one style, `show`, and the slider `Explorer`."""

from mgcore.figures.explorer import Explorer, remember
from mgcore.figures.output import conclude, show
from mgcore.figures.sliders import Slider
from mgcore.figures.style import (
    COLORS,
    MARKERS,
    PURPLES,
    ROUTES,
    USE_COLORS,
    panels,
    plot_law,
    plot_measured,
    plot_theory,
    plot_unsettled,
    shades,
    use_style,
)

__all__ = [
    "COLORS",
    "MARKERS",
    "PURPLES",
    "ROUTES",
    "USE_COLORS",
    "Explorer",
    "Slider",
    "conclude",
    "panels",
    "plot_law",
    "plot_measured",
    "plot_theory",
    "plot_unsettled",
    "remember",
    "shades",
    "show",
    "use_style",
]

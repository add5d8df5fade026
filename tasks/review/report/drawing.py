"""What the charts share: colours, axes, and the way into the page."""

import base64
import io
from dataclasses import dataclass

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import FuncFormatter

from uitstoot.tasks.review.language import translated
from uitstoot.tasks.review.report.wording import number

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")
MARKERS = "os^D"
GREY = "#777777"
COMPARTMENT_COLOURS = {
    "sewer": COLOURS[3],
    "soil": COLOURS[1],
    "surface_water": COLOURS[0],
    "air": COLOURS[4],
    "porous_asphalt": GREY,
}


@dataclass(frozen=True)
class Chart:
    title: str
    figure: Figure
    synthetic: bool
    # Markup, if it holds a note.
    caption: str = ""

    def as_uri(self) -> str:
        svg = io.BytesIO()
        with rc_context({"svg.hashsalt": "uitstoot"}):
            self.figure.savefig(
                svg, format="svg", dpi=170, bbox_inches="tight", metadata={"Date": None, "Creator": None}
            )
        return f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"


def grouped() -> FuncFormatter:
    return FuncFormatter(lambda value, _: number(value, ",.10g"))


def new_axes(x_label: str, y_label: str, *, synthetic: bool, height_in: float = 3.3) -> tuple[Figure, Axes]:
    figure = Figure((4.9, height_in), layout="constrained")
    return figure, add_axes(figure, x_label, y_label, synthetic=synthetic)


def add_axes(figure: Figure | SubFigure, x_label: str, y_label: str, *, synthetic: bool) -> Axes:
    """The mark stands in the picture itself, since a picture gets copied."""
    axes = figure.add_subplot(xlabel=x_label, ylabel=y_label, axisbelow=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#e6e6e6")
    axes.yaxis.set_major_formatter(grouped())
    if synthetic:
        axes.set_title(translated("SYNTHETIC"), loc="right", fontsize=8, color="#a04000", fontweight="bold")
    return axes


def add_legend(figure: Figure | SubFigure, columns: int = 4) -> None:
    figure.legend(loc="outside lower center", ncols=columns, frameon=False, fontsize=9, columnspacing=1.2)

import pytest
from matplotlib.text import Text

from uitstoot.tasks.review.report.drawing import Chart


@pytest.fixture
def charts_as_text(monkeypatch):
    """Drawing takes most of a report's time. In place of it, this gathers the texts that the pictures would have."""
    texts = []

    def gather(chart):
        for axes in chart.figure.axes:
            texts.extend(tick.get_text() for tick in axes.get_xticklabels() + axes.get_yticklabels() if axes.axison)
        texts.extend(text.get_text() for text in chart.figure.findobj(Text))
        return "data:,"

    monkeypatch.setattr(Chart, "as_uri", gather)
    return texts

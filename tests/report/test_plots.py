from labos.calibration import Figure
from labos.report._plots import plot


def test_points_and_their_curve_stand_once_in_the_legend():
    figure = Figure("Depth", "Contrast")
    for label in ("reference", "interleaved"):
        figure = figure.points([0, 1], [1, 0.5], label=label).line([0, 1], [1, 0.5], label)
    traces = plot(figure)["data"]
    assert [t["name"] for t in traces if t.get("showlegend", True)] == ["reference", "interleaved"]
    assert traces[0]["legendgroup"] == traces[1]["legendgroup"] != traces[2]["legendgroup"]

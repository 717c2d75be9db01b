"""The report's own scales say what Matplotlib's would, and no text leaves its picture."""

from itertools import combinations

import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import myoarray as ma
from myoarray._analysis import analyse
from myoarray._report import figures
from myoarray._report.layout import arrange


def written(figure):
    return [text for ax in figure.axes for text in ax.texts if text.get_text()]


def test_each_label_stands_at_its_value():
    figure = Figure((4, 3))
    ax = figure.add_axes((0, 0, 1, 1), xlim=(-0.3, 0.3), ylim=(3e7, 0), ylabel="Force")
    arrange(figure)
    texts = {t.get_text().replace("\N{MINUS SIGN}", "-"): t.get_position() for t in written(figure)}
    assert "Force \N{MULTIPLICATION SIGN} 1e7" in texts
    assert texts["3.0"] == (0, 3e7)
    assert texts["-0.3"] == pytest.approx((-0.3, 0))
    assert "0.4" not in texts
    assert not ax.xaxis.get_visible()


def test_no_text_leaves_a_picture_or_covers_another(monkeypatch):
    sim = ma.simulate(
        ma.Grid.rectangular(9, 3, ied_mm=8),
        duration_s=4,
        units=3,
        innervation_zone_mm=16,
        bad_channels={4: "flat"},
    )
    rec = sim.recording
    emg = rec.emg_uv.copy()
    emg[:, 3000:3300] = 0
    force = {"force": -40_000 * rec.aux["force"]}
    spoilt = ma.Recording(emg, fs_hz=rec.fs_hz, grid=rec.grid, aux=force)
    checked = []

    def arrange_and_check(figure):
        arrange(figure)
        figure.draw_without_rendering()
        legends = [ax.get_legend() for ax in figure.axes if ax.get_legend()]
        titles = [
            child
            for ax in figure.axes
            for child in ax.get_children()
            if isinstance(child, Text) and child.get_text()
        ]
        boxes = {part: part.get_window_extent() for part in (*titles, *legends)}
        for part, box in boxes.items():
            assert all(figure.bbox.contains(*corner) for corner in box.get_points()), part
        for (one, a), (other, b) in combinations(boxes.items(), 2):
            assert not a.padded(-0.5).overlaps(b.padded(-0.5)), (one, other)
        checked.append(figure)

    monkeypatch.setattr(figures, "arrange", arrange_and_check)
    pictures = figures.draw_figures(analyse(spoilt), sim).by_name
    assert {"losses", "amplitude_map", "wide_discharges", "velocity"} <= pictures.keys()
    assert len(checked) == len(pictures)

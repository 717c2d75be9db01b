"""Results as pandas tables and as HTML."""

import sys
from dataclasses import replace
from xml.etree import ElementTree

import pandas as pd
import pytest

import myoarray as ma
from support.units import known_units

OUR_TAGS = {"div", "b", "p", "table", "tr", "th", "td"}
TEXT = '<script>alert("$x$")</script> & <b>'


@pytest.fixture(scope="module")
def recording():
    return ma.simulate(ma.Grid.linear(8, ied_mm=5), duration_s=2, units=20).recording


@pytest.mark.parametrize("command", ["cv", "distribution"])
def test_a_table_is_that_of_the_csv_file(recording, command, cli, tmp_path):
    ma.simulate(recording.grid, duration_s=2, units=20).save(tmp_path / "trial.npz")
    assert cli(command, tmp_path / "trial.npz", "-o", tmp_path / "table.csv").status == 0
    analyse = ma.conduction_velocity if command == "cv" else ma.velocity_distribution
    table, written = analyse(recording).to_dataframe(), pd.read_csv(tmp_path / "table.csv")
    assert list(table) == list(written)
    numbers = list(table.select_dtypes(["number", "bool"]))
    pd.testing.assert_frame_equal(table[numbers], written[numbers], check_dtype=False, atol=1e-6)


def test_the_units_table():
    _, units = known_units([0, None, 2])
    table = units.to_dataframe()
    assert table.motor_unit.tolist() == [1, 2, 3]
    assert table.discharges.tolist() == [len(unit.discharges) for unit in units]
    assert table.mean_rate_hz[2] == units[2].mean_rate_hz
    assert list(units[:0].to_dataframe()) == list(table)


def test_without_pandas_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        known_units()[1].to_dataframe()


def test_users_text_stays_text(recording):
    marked = ma.Recording(
        recording.emg_uv,
        fs_hz=2048,
        grid=replace(recording.grid, code=TEXT),
        aux={TEXT: recording.emg_uv[0]},
        markers=[ma.Marker(0.01 * count, TEXT) for count in range(45)],
    )
    track = replace(ma.conduction_velocity(recording), cautions=(TEXT,))
    units = replace(known_units()[1], method=TEXT, bad_channels={0: TEXT}, cautions=(TEXT,))
    expected = [
        (marked, 42, "And 5 more."),
        (track, 1, f"{track.median_m_s:.2f}"),
        (units, 3, f"{units[2].mean_rate_hz:.1f}"),
    ]
    for result, count, fact in expected:
        page = ElementTree.fromstring(result._repr_html_())
        assert {element.tag for element in page.iter()} <= OUR_TAGS
        assert "".join(page.itertext()).count(TEXT) == count
        assert fact in page.itertext()

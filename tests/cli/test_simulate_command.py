import numpy as np
import pytest

import myoarray as ma

SHORT = ("--duration-s", 1, "--units", 3)


def test_the_command_has_the_defaults_of_the_function(cli, tmp_path):
    outcome = cli("simulate", "-o", tmp_path / "a.npz")
    assert "True CV" in outcome.out
    expected = ma.simulate().recording.emg_uv
    np.testing.assert_array_equal(ma.read(tmp_path / "a.npz").emg_uv, expected)


def test_options_reach_the_simulator_and_json_counts_channels_from_1(cli, tmp_path):
    options = "--ied-mm 5 --electrodes 8 --cv-m-s 3,4,5 --contraction-pct 0,20 --bad-channels 1"
    printed = cli("simulate", "-o", tmp_path / "a.npz", *SHORT, *options.split(), "--json").json
    sim = ma.simulate(
        ma.Grid.linear(8, ied_mm=5),
        duration_s=1,
        cv_m_s=[3, 4, 5],
        contraction_pct=[0, 20],
        bad_channels=1,
    )
    np.testing.assert_array_equal(ma.read(tmp_path / "a.npz").emg_uv, sim.recording.emg_uv)
    assert printed["bad_channels"] == {str(c + 1): f for c, f in sim.bad_channels.items()}
    assert printed["units"][0]["discharges"] == sim.units[0].discharges.tolist()
    assert printed["cv_m_s"][0] is None


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("--duration-s -1", "duration_s"),
        ("--cv-m-s fast", "--cv-m-s"),
        ("--grid 8x4", "--ied-mm"),
        ("--grid GR08MM1305 --ied-mm 5", "--ied-mm"),
        ("--electrodes 8", "--ied-mm"),
    ],
)
def test_bad_settings_are_named_and_nothing_is_written(cli, tmp_path, options, named):
    outcome = cli("simulate", "-o", tmp_path / "a.npz", *options.split())
    assert outcome.status == 2
    assert named in outcome.err
    assert not list(tmp_path.iterdir())


def test_a_file_is_replaced_only_on_request(cli, tmp_path):
    path = tmp_path / "a.npz"
    path.write_bytes(b"mine")
    assert cli("simulate", "-o", path, *SHORT).status == 2
    assert path.read_bytes() == b"mine"
    assert cli("simulate", "-o", path, *SHORT, "--overwrite").status == 0
    assert ma.read(path).samples == 2048
    assert ".npz" in cli("simulate", "-o", tmp_path / "a.edf").err

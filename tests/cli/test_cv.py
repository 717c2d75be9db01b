import csv
import re

import numpy as np
import pytest

from support.waves import travelling

LINE = ("--fs-hz", 2048, "--ied-mm", 5, "--unit", "uV")


@pytest.fixture
def path(tmp_path):
    x = travelling(12, zone=2)[:, 0]
    x[11] = 0
    np.save(tmp_path / "trial.npy", x)
    return tmp_path / "trial.npy"


def test_the_table_gives_the_answer_and_warnings_go_to_standard_error(cli, path):
    done = cli("cv", path, *LINE)
    assert done.status == 0
    for text in (
        "SE m/s",
        "4.00 m/s",
        "3-11 (in the",
        "Median frequency",
    ):
        assert text in done.out
    zone_mm = int(re.search(r"(\d+) mm from the first row", done.out)[1])
    assert zone_mm == pytest.approx(10, abs=2.5)  # half a row
    assert done.err == "Warning: Left out as flat: channel 12.\n"


def test_json_and_csv_agree_and_count_channels_from_one(cli, path, tmp_path):
    out = tmp_path / "epochs.csv"
    data = cli(
        "cv", path, *LINE, "--channels", "3-12", "--use", "5-9", "--start-s", 1, "--json", "-o", out
    ).json
    assert (data["channels"], data["quality"]["bad_channels"]) == ([5, 6, 7, 8, 9], {"12": "flat"})
    assert data["time_s"][0] == 1.25
    with out.open(newline="") as file:
        assert [float(row["cv_m_s"]) for row in csv.DictReader(file)] == data["cv_m_s"]


def test_an_output_is_replaced_only_on_request(cli, path, tmp_path):
    out = tmp_path / "epochs.csv"
    out.write_text("mine")
    refused = cli("cv", path, *LINE, "-o", out)
    assert (refused.status, out.read_text()) == (2, "mine")
    assert "--overwrite" in refused.err
    assert cli("cv", path, *LINE, "-o", out, "--overwrite").status == 0
    assert out.read_text().startswith("time_s,cv_m_s,se_m_s")
    assert {file.name for file in tmp_path.iterdir()} == {"trial.npy", "epochs.csv"}


def test_no_valid_epoch_is_an_answer_not_an_error(cli, tmp_path):
    np.save(tmp_path / "noise.npy", np.random.default_rng(0).normal(0, 9, (8, 4096)))
    assert "no channels show propagation" in cli("cv", tmp_path / "noise.npy", *LINE).out
    data = cli("cv", tmp_path / "noise.npy", *LINE, "--json").json
    assert (data["median_m_s"], data["cv_m_s"]) == (None, [None] * 4)


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (LINE[2:], "--fs-hz"),
        ((*LINE[:2], *LINE[4:]), "--ied-mm"),
        ((*LINE, "--grid", "13x5"), "--channels"),
        ((*LINE, "--channels", "1-3"), "4 electrodes"),
        ((*LINE, "--use", "10-14"), "Channel 13"),
        ((*LINE, "--epoch-s", 9), "--epoch-s"),
        ((*LINE, "--start-s", 9), "--start-s"),
        ((*LINE, "--epoch-s", "nan"), "epoch_s"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(cli, path, arguments, remedy):
    done = cli("cv", path, *arguments)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert remedy in done.err


def test_the_main_job_needs_no_option(cli, data_dir):
    vastus = data_dir / "recordings/vastus_lateralis.mat"
    assert 3.7 <= cli("cv", vastus, "--json").json["median_m_s"] <= 4.2
    column = cli("cv", vastus, "--channels", "28-34", "--start-s", 8, "--stop-s", 24, "--json")
    assert column.json["median_m_s"] == pytest.approx(3.99, rel=0.02)

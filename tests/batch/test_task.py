from dataclasses import replace

import pytest

from myoarray._analysis import AnalysisOptions
from myoarray._batch import folder
from myoarray._batch import task as tasks
from myoarray._batch.task import Outcome, Task, carry_out
from myoarray._io.choices import Choices
from support.files import noise
from support.study import write_recording


@pytest.fixture
def done(tmp_path, monkeypatch):
    """A task that has been carried out, with an empty page for speed."""
    monkeypatch.setattr(tasks, "write_report", lambda _, path, *__, **___: path.touch())
    write_recording(tmp_path / "x.npz")
    folder.claim(tmp_path / "out", overwrite=False)
    options = AnalysisOptions(units=False, distribution=False)
    task = Task("x.npz", tmp_path / "x.npz", tmp_path / "out", Choices(), {}, options)
    assert carry_out(task) == Outcome("analysed")
    return task


def test_a_newer_date_alone_changes_nothing(done):
    done.path.write_bytes(done.path.read_bytes())
    assert carry_out(done) == Outcome("up to date")


CHANGES = {
    "samples": lambda task: write_recording(task.path, cv_m_s=5),
    "sidecar": lambda task: task.path.with_name("x_emg.json").write_text("{}"),
    "reading": lambda task: replace(task, reading={"stop_s": 1.5}),
    "analysis": lambda task: replace(task, options=replace(task.options, epoch_s=1)),
    "use": lambda task: replace(task, use=(1, 2, 3, 4)),
    "overwrite": lambda task: replace(task, redo=True),
    "lost report": lambda task: (task.folder / folder.REPORT).unlink(),
    "damaged results": lambda task: (task.folder / folder.RESULTS).write_text('{"inputs'),
}


@pytest.mark.parametrize("change", CHANGES)
def test_what_changed_is_redone_once(done, change):
    changed = CHANGES[change](done)
    task = changed if isinstance(changed, Task) else done
    assert carry_out(task) == Outcome("analysed")
    assert carry_out(replace(task, redo=False)) == Outcome("up to date")


def test_a_corrected_map_is_seen(done):
    path = done.path.with_name("map.csv")
    task = replace(done, choices=Choices(grid=str(path), channels=range(6)))
    for text in ("1\n3\n2\n4\n5\n6\n", "1\n2\n3\n4\n5\n6\n"):
        path.write_text(text)
        assert [carry_out(task).state for _ in range(2)] == ["analysed", "up to date"]


def test_changed_samples_beside_a_header_are_seen(done):
    task = replace(done, path=done.path.with_name("y.hea"))
    task.path.write_text("y 4 2048 4096\n" + "y.dat 16 1/uV\n" * 4)
    for seed in (0, 1):
        noise(4, 4096, seed=seed).T.astype("<i2").tofile(task.path.with_suffix(".dat"))
        assert [carry_out(task).state for _ in range(2)] == ["analysed", "up to date"]


def test_a_run_that_stops_between_files_is_redone(done, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(tasks, "judge", lambda *_: 1 / 0)
        outcome = carry_out(replace(done, reading={"unit": "mV"}))
    assert outcome == Outcome("failed", "ZeroDivisionError: division by zero")
    scratch = done.folder / ".partial-0.html"
    scratch.touch()
    assert carry_out(done) == Outcome("analysed")
    assert not scratch.exists()


def test_a_line_is_given_by_channel_numbers(done):
    carry_out(replace(done, choices=Choices(channels=range(1, 12)), use=(2, 3, 4, 5, 6)))
    assert sorted(folder.read_results(done.folder)["cv"]["channels"]) == [2, 3, 4, 5, 6]


def test_a_wrong_option_loses_no_result(done):
    wrong = replace(done, choices=Choices(channels=[99]), reading={"channels": "100"})
    assert carry_out(wrong).reason.startswith("There is no EMG channel 100")
    assert carry_out(done) == Outcome("up to date")


def test_a_worker_that_does_not_match_says_so(done, tmp_path):
    assert "Install 0.0.1 there" in carry_out(replace(done, version="0.0.1")).reason
    assert "shared file system" in carry_out(replace(done, output=tmp_path / "unseen")).reason

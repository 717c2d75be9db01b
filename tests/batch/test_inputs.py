import os
from pathlib import Path, PurePosixPath

import pytest
from hypothesis import given
from hypothesis import strategies as st

from myoarray import InputError
from myoarray._analysis import AnalysisOptions
from myoarray._batch import folder
from myoarray._batch.inputs import find_study
from myoarray._cli.manifest import Settings, apply_cells
from myoarray._cli.reading import ReadOptions


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a/trial.mat", "b/trial.mat", "b/x.OTB+", "b/t.csv", "b/._x.mat", ".git/y.npy"):
        Path("study", name).parent.mkdir(parents=True, exist_ok=True)
        Path("study", name).write_text("1,2\n")


def names(*inputs):
    return [entry.name for entry in find_study(inputs).entries]


def test_a_labview_file_is_found_and_a_manifest_may_name_a_recorders_folder():
    for name in ("lab/a.lvm", "lab/intan/info.rhd"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).touch()
    assert names("lab") == ["a.lvm", "intan/info.rhd"]
    Path("list.csv").write_text("file\nlab/intan\n")
    assert find_study(["list.csv"]).entries[0].path.name == "info.rhd"


@pytest.mark.parametrize("accents", [("\u00e9", "e\u0301"), ("e\u0301", "\u00e9")])
def test_a_manifest_finds_a_name_whose_accent_is_stored_the_other_way(accents):
    stored, listed = (f"Ren{accent}.mat" for accent in accents)
    Path(stored).touch()
    Path("list.csv").write_text(f"file\n{listed}\n", encoding="utf-8")
    assert find_study(["list.csv"]).entries[0].path.samefile(stored)


def manifest(text, encoding="utf-8"):
    Path("study/list.csv").write_text(text, encoding=encoding)
    return find_study(["study/list.csv"]).entries


@pytest.mark.parametrize(
    ("inputs", "expected"),
    [
        (["study"], ["a/trial.mat", "b/trial.mat", "b/x.OTB+"]),
        (["study", "study/a"], ["a/trial.mat", "b/trial.mat", "b/x.OTB+"]),
        (["study/**/*.mat"], ["a/trial.mat", "b/trial.mat"]),
        (["study/*/*.csv"], ["b/t.csv"]),
        (["study/b/t.csv"], ["t.csv"]),
        (["study/b/trial.mat", "study/a/trial.mat"], ["a/trial.mat", "b/trial.mat"]),
    ],
)
def test_recordings_are_named_by_their_path(inputs, expected):
    assert names(*inputs) == expected


def test_text_files_in_folders_are_counted():
    assert find_study(["study"]).passed_over == 1


def test_a_name_with_brackets_is_no_pattern():
    Path("study/a").rename("study/a [1]")
    assert names("study/a [1]") == ["trial.mat"]


def test_results_inside_the_study_are_not_recordings():
    output = Path("study/out")
    folder.claim(output, overwrite=False)
    place = output / folder.place_of("a/trial.mat")
    place.mkdir(parents=True)
    (place / folder.UNITS_FILE).touch()
    (output / folder.SUMMARY).touch()
    assert names("study") == ["a/trial.mat", "b/trial.mat", "b/x.OTB+"]
    assert names("study/**/*.csv") == ["b/t.csv"]


@pytest.mark.skipif(os.name == "nt", reason="links need privileges")
def test_a_loop_of_links_ends():
    Path("study/a/again").symlink_to(Path("study").absolute())
    assert len(names("study")) == 3


@pytest.mark.parametrize("nothing", ["absent", "study/*.edf", "empty"])
def test_no_recording_is_an_error(nothing):
    Path("empty").mkdir()
    with pytest.raises(InputError, match="pattern"):
        names(nothing)


@given(st.text(min_size=1), st.text(min_size=1))
def test_places_are_safe_and_distinct(name, other):
    place = folder.place_of(name)
    assert PurePosixPath(place).parent.name == "recordings"
    assert not set(PurePosixPath(place).name) & set('<>:"/\\|?*. \0')
    assert len(PurePosixPath(place).name.encode()) < 255
    for rival in {other, name.swapcase(), name + "."} - {name}:
        assert folder.place_of(rival).lower() != place.lower()


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_manifest_as_spreadsheets_save_it(delimiter):
    text = 'File|channels|site|\na/trial.mat|"14-9,16"|Müller|\n|||\nb/trial.mat\n'
    first, second = manifest(text.replace("|", delimiter), encoding="utf-8-sig")
    assert (first.name, first.path) == ("a/trial.mat", Path("study/a/trial.mat").absolute())
    assert first.cells == {"channels": "14-9,16", "site": "Müller"}
    assert second.cells == {"channels": "", "site": ""}


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
@pytest.mark.parametrize("above", ["", "sep=;\n", "Study 3, file list;;\n;;\n"])
@pytest.mark.parametrize("heading", ["file", "File name", "path"])
def test_manifest_with_titles_and_other_headings(encoding, above, heading):
    text = f"{above}id;{heading};ied_mm\n1;a\\M\u00fcller \u2013 1.mat;2,5\n# later\n"
    (entry,) = manifest(text, encoding)
    assert entry.path == Path("study/a/M\u00fcller \u2013 1.mat").absolute()
    assert apply_cells(entry.cells, Settings()) == (Settings(ReadOptions(ied_mm=2.5)), {"id": "1"})


@pytest.mark.parametrize("rate", ["2.048", "2,048", "2 048", "2048,0", "2048 Hz"])
def test_numbers_as_people_type_them(rate):
    settings, _ = apply_cells({"Fs (Hz)": rate, "IED [mm]": "2,5 mm"}, Settings())
    assert settings.reading == ReadOptions(fs_hz=2048, ied_mm=2.5)


def test_a_map_is_sought_beside_the_manifest_and_then_here():
    def grid():
        return Path(manifest("file,grid\nx.mat,map.csv\n")[0].cells["grid"])

    Path("map.csv").write_text("1\n2\n")
    assert grid() == Path("map.csv")
    Path("study/map.csv").write_text("2\n1\n")
    with pytest.raises(InputError, match="differ"):
        grid()
    Path("map.csv").unlink()
    assert grid() == Path("study/map.csv")


def test_a_recording_that_names_its_file_is_no_manifest():
    (entry,) = manifest("File,trial.acq\na,b\n" + "1.5,2\n" * 60)
    assert entry.name == "list.csv"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Datei,fs_hz\nx.mat,2048\n", "no column 'file'"),
        ("file\n", "lists no recording"),
        ("file,unit\n,mV\n", "row 2: the column file is empty"),
        ("file\nx.mat\nx.mat\n", "row 3: x.mat stands twice"),
        ("file,channels\nx.mat,1-4,7\n", "double quotes"),
        ("file,unit,unit\nx.mat,V,V\n", "two columns"),
    ],
)
def test_bad_manifest(text, message):
    with pytest.raises(InputError, match=message):
        manifest(text, encoding="cp1252")


def test_cells_override_the_command_line_and_the_rest_are_labels():
    cells = {"--fs-hz": "2048", "unit": "", "grid": "NA", "units": "no", "id": "007", "gain": "-30"}
    common = Settings(ReadOptions(fs_hz=1000, unit="mV"), AnalysisOptions(epoch_s=1), "1-5")
    settings, labels = apply_cells(cells | {"use": "3-8"}, common)
    assert settings.reading == ReadOptions(fs_hz=2048, unit="mV")
    assert (settings.analysis, settings.use) == (AnalysisOptions(epoch_s=1, units=False), "3-8")
    assert labels == {"id": "007", "gain": -30}


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"fs": "2048"}, "Call it fs_hz"),
        ({"chanels": "1-8"}, "Call it channels"),
        ({"status": "patient"}, "column 'status' of their own"),
        ({"ied_mm": "#REF!"}, "ied_mm must be a number"),
        ({"channels": "01-Aug"}, "made a date of it"),
        ({"seed": "1.5"}, "whole number"),
        ({"allow_truncated": "maybe"}, "true or false"),
        ({"epoch_s": "0"}, "positive"),
    ],
)
def test_bad_cells(cells, message):
    with pytest.raises(InputError, match=message):
        apply_cells(cells, Settings())

"""Map files, as people and programs write them."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import myoarray as ma
from support.files import noise

MAP = ((None, 2, 5), (0, 3, 6), (1, 4, 7))


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    np.save(folder / "a.npy", noise(8))

    def read_with_map(text, encoding="utf-8", numbers=None):
        (folder / "map.csv").write_bytes(text.encode(encoding))
        channels = numbers and [number - 1 for number in numbers]
        options = {"fs_hz": 1000, "ied_mm": 5, "channels": channels}
        return ma.read(folder / "a.npy", grid=str(folder / "map.csv"), **options).grid.channel_map

    return read_with_map


@given(
    separator=st.sampled_from([",", ";", "\t", " ", "|", ", "]),
    form=st.sampled_from(["{}", "{:.1f}", "{:.7e}", '"{}"']),
    gap=st.sampled_from(["-", "0", "NaN", "NA", "-1", "x", "\u2013"]),
    above=st.sampled_from(["", "Grid 2, left\n\n", "# as on the skin\n", '"V1"~"V2"~"V3"\n']),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "~\n"]),
)
def test_spellings_give_one_map(read, separator, form, gap, above, encoding, end):
    rows = ("~".join(gap if c is None else form.format(c + 1) for c in row) for row in MAP)
    assert read((above + end.join(rows)).replace("~", separator), encoding) == MAP


@pytest.mark.parametrize(
    "text",
    [
        ",0,1,2\n0,,3,6\n1,1,4,7\n2,2,5,8\n",
        '"","V1","V2","V3"\n"1",NA,3,6\n"2",1,4,7\n"3",2,5,8\n',
        "0,1,2\n,3,6\n1,4,7\n2,5,8\n",
        ";;;\nSpacing;5;;\n;;3,0;6,0\n;1,0;4,0;7,0\n;2,0;5,0;8,0\n;;;\nby hand;;;\n",
        "top,-,3,6\nmiddle,1,4,7\nbottom,2,5,8\n",
    ],
)
def test_headings_are_no_channels(read, text):
    assert read(text) == MAP


def test_a_map_of_the_files_own_numbers(read):
    assert read("8,-\n2,5\n3,4\n", numbers=[2, 3, 5, 8]) == ((3, None), (0, 2), (1, None))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,5\n2,6\n2,7\n4,8\n", "Channel 2 stands more than once, and 3 nowhere"),
        ("0,4\n1,5\n2,6\n3,7\n", "count from 0"),
        ("1,5\n2,6\n-,7\n4,8\n", "no place for channel 3.*--channels 1.2,4-8"),
        ("3,6\n1,4,7\n2,5,8\n", "Line 1 has 2 cells where others have 3"),
        ("1,5\n2,6\n3,7a\n4,8\n", "Line 3 has '7a'"),
        ("1,5\n2,6\n3,7.5\n4,8\n", "Line 3 has '7.5'"),
        ("1,2,3\n4,5,6\n7,8,9\n", "9 channels, but the signal has 8"),
        ("to do\n", "no rows of channel numbers"),
        ("PK\3\4\0\0x", "Excel"),
    ],
)
def test_each_fault_is_named(read, text, cause):
    with pytest.raises(ma.InputError, match=cause):
        read(text)


@pytest.mark.filterwarnings("ignore::myoarray.RecordingWarning")
@given(st.text('0123456789,,;;.\t \n\n\n"#-exV\0', max_size=40))
def test_any_text_gives_a_whole_map_or_a_message(read, text):
    with suppress(ma.InputError):
        assert sorted(c for row in read(text) for c in row if c is not None) == list(range(8))


def test_a_map_may_be_given_as_a_path(tmp_path):
    np.save(tmp_path / "a.npy", noise(4))
    (tmp_path / "map.csv").write_text("1,4\n2,3\n")
    rec = ma.read(tmp_path / "a.npy", fs_hz=1000, ied_mm=5, grid=tmp_path / "map.csv")
    assert rec.grid.channel_map == ((0, 3), (1, 2))

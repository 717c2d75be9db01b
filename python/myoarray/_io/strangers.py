"""Names a file that no reader takes for what it is, with the way on."""

import re
from pathlib import Path

_EXPORT = "Export the recording as MAT, EDF or CSV."
_UNPACK = "Unpack it first."
_SAVE_CSV = "Save the sheet as CSV."

_BY_CONTENT = (
    (
        rb"version https://git-lfs",
        "a Git LFS pointer, not the data themselves",
        "Fetch them with git lfs pull.",
    ),
    (
        rb"[^\n]*/annex/objects/",
        "a git-annex pointer, not the data themselves",
        "Fetch them with datalad get, or git annex get.",
    ),
    (rb"outs:\s+- ", "a DVC pointer, not the data themselves", "Fetch them with dvc pull."),
    (
        rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html|head|body)",
        "a web page (HTML), as a failed download leaves",
        "Download the file itself.",
    ),
    (rb"(\xef\xbb\xbf)?\s*<\?xml", "XML, perhaps a header", "Give the file with the samples."),
    (rb"\s*\[\s*[\[{]", "a list in JSON", "Save it as CSV, or with numpy.save."),
    (rb"\0+\Z", "all zeros at its start, as a failed copy leaves", "Copy it again."),
    (rb"\0\x05\x16\x07", "what macOS notes beside a file", "Give the file without ._ in its name."),
    (rb"L\0\0\0\x01\x14\x02\0", "a Windows shortcut", "Give the file that it points to."),
    (rb"\xd0\xcf\x11\xe0", "an old Office file, such as an Excel workbook", _SAVE_CSV),
    (rb"PK\x03\x04", "a zip archive, such as an Excel workbook", _SAVE_CSV),
    (rb"\{\\rtf", "rich text (RTF)", "Save it as plain text."),
    (rb"%PDF-", "a PDF document", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*", "a picture", _EXPORT),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7-Zip or RAR archive", _UNPACK),
    (rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd", "compressed with bzip2, xz or zstd", _UNPACK),
    (
        rb"\x80[\x02-\x05][\x95c}\](]",
        "a Python pickle, which is never loaded",
        "Save the EMG with numpy.save.",
    ),
    (rb"PAR1", "a Parquet table", "Save it as CSV, or with numpy.save."),
    (rb"ARROW1|FEA1", "a Feather (Arrow) table", "Save it as CSV, or with numpy.save."),
    (rb"SQLite format 3", "an SQLite database", "Export the table as CSV."),
    (rb"RIFF.{4}WAVE", "a WAV sound file", "Save its samples with numpy.save, or as MAT."),
    (rb"TDS[mh]", "a LabVIEW TDMS file", "Export it as a measurement file (.lvm) or CSV."),
    (rb"S64", "a 64-bit Spike2 file (.smrx)", "Export it as .smr or MAT."),
    (rb"GDF [12]\.", "a GDF recording", _EXPORT),
    (rb"ABF[ 2]", "an Axon (ABF) recording", _EXPORT),
    (rb"NEURAL(CD|SG|EV)|BRSMPGRP", "a Blackrock recording", _EXPORT),
    (rb"\0\0\0d\0\0\0\x1f", "an MNE (FIF) file", "Pass it to myoarray.Recording.from_mne."),
    (rb"# Created by Octave|Octave-1-[LB]", "in Octave's own format", "Save it with save -v7."),
    (  # type, rows, columns, complex or not, the length of the name, the name
        rb"[\0-\x34]\0\0\0.{8}[\0\1]\0\0\0[\2-\x40]\0\0\0[A-Za-z]"
        rb"|\0\0[\3\4].{9}\0\0\0[\0\1]\0\0\0[\2-\x40][A-Za-z]",
        "a MAT file of version 4",
        "Load it, and save it again with save -v7.",
    ),
)
_BY_SUFFIX = {
    ".acq": ("a BIOPAC AcqKnowledge recording", _EXPORT),
    ".adicht": ("a LabChart recording", "Export it as text."),
    ".hpf": ("a Delsys EMGworks recording", "Convert it to CSV with Delsys File Utility."),
    ".sig": (
        "the samples of an OTB archive, without their header",
        "Give the .otb+ or .otb4 file.",
    ),
    ".fdt": ("the samples of an EEGLAB data set, without their header", _EXPORT),
}
_BY_MEMBER = (
    (r"xl/workbook\.\w+", "an Excel workbook", _SAVE_CSV),
    (r"content\.xml", "an OpenDocument file, such as a spreadsheet", _SAVE_CSV),
    (r"Index/Document\.iwa", "an Apple Numbers or Pages file", _SAVE_CSV),
    (r"word/document\.xml", "a Word document", _EXPORT),
    (r".*/data\.pkl", "a PyTorch file, whose pickle is never loaded", "Save it with numpy.save."),
    (r".*\.sig", "an old .otb archive", "Export it from OTBioLab as MAT."),
)


def stranger(path: Path, head: bytes) -> str | None:
    """What a file is, by its first bytes or else its name. None if that is unknown too."""
    if path.name.startswith(("~$", ".~lock.")):
        return "It is the lock file of a spreadsheet that is open. Give the file itself."
    found = (rest for pattern, *rest in _BY_CONTENT if re.match(pattern, head, re.S))
    named = next(found, None) or _BY_SUFFIX.get(path.suffix.lower())
    if not named and path.suffix.lower() in (".dat", ".eeg") and b"\0" in head:
        return "It seems to hold bare samples. Put its header (.hea or .vhdr) beside it."
    return "It is {}. {}".format(*named) if named else None


def strange_archive(members: list[str]) -> str:
    """What a zip archive without NumPy arrays is."""
    for pattern, what, remedy in _BY_MEMBER:
        if any(re.fullmatch(pattern, name) for name in members):
            return f"It is {what}. {remedy}"
    return f"It is a zip archive without NumPy arrays. {_UNPACK}"


def dangling(path: Path) -> str | None:
    """What a link without a target is."""
    if not path.is_symlink() or path.exists():
        return None
    if "annex/objects" in path.readlink().as_posix():
        return "It is a git-annex link without its data. Fetch them with datalad get."
    return "It is a link to a file that is not there. Give the path of a recording."

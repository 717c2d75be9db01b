"""Small files in the formats of other acquisition programs, written from their descriptions."""

import json
import struct

import numpy as np


def write_lines(path, lines, end="\r\n", encoding="utf-8"):
    path.write_bytes("".join(line + end for line in lines).encode(encoding))
    return path


def wfdb_bytes(counts, format):
    """Of counts in the order in which they are stored."""
    counts = np.ravel(counts).astype(np.int64)
    if format == 212:
        first, second = (
            (np.append(counts, [0] * (len(counts) % 2)).astype(int) % 4096).reshape(-1, 2).T
        )
        triples = np.c_[first % 256, first // 256 + 16 * (second // 256), second % 256]
        return triples.astype("u1").tobytes()[: -(-3 * len(counts) // 2)]
    if format == 24:
        return counts.astype("<i4").view("u1").reshape(-1, 4)[:, :3].tobytes()
    kind, zero = {
        16: ("<i2", 0),
        61: (">i2", 0),
        32: ("<i4", 0),
        80: ("u1", 128),
        160: ("<u2", 32768),
    }[format]
    return (counts + zero).astype(kind).tobytes()


def write_wfdb(path, counts, format=16, scales=None):
    """By default a count is a microvolt."""
    data = path.with_suffix(".dat")
    data.write_bytes(wfdb_bytes(counts.T, format))
    lines = [f"{path.stem} {len(counts)} 2048 {counts.shape[1]}", "# <age>: PRIVATE-AGE"]
    for number, (x, scale) in enumerate(
        zip(counts, scales or ["1000"] * len(counts), strict=True), 1
    ):
        checksum = (int(x.sum()) + 2**15) % 2**16 - 2**15
        lines.append(f"{data.name} {format} {scale} 12 0 {int(x[0])} {checksum} 0 E{number}")
    return write_lines(path, lines, "\n")


def write_brainvision(
    path, values, format="INT_16", orientation="MULTIPLEXED", markers=(), encoding="utf-8"
):
    """``values`` are stored unscaled. Odd channels have a step of 1 uV, even ones of 0.002 mV."""
    data, marks = path.with_suffix(".eeg"), path.with_suffix(".vmrk")
    stored = values.T if orientation == "MULTIPLEXED" else values
    if format == "ASCII":
        write_lines(
            data,
            [
                "title",
                *("x " + " ".join(f"{v:.1f}" for v in row).replace(".", ",") for row in stored),
            ],
        )
        storage = ["[ASCII Infos]", "DecimalSymbol=,", "SkipLines=1", "SkipColumns=1"]
    else:
        data.write_bytes(
            stored.astype({"INT_16": "<i2", "INT_32": "<i4"}.get(format, "<f4")).tobytes()
        )
        storage = ["[Binary Infos]", f"BinaryFormat={format}"]
    page = "UTF-8" if encoding == "utf-8" else "ANSI"
    common = ["[Common Infos]", f"Codepage={page}", f"DataFile={data.name}"]
    lines = ["Brain Vision Data Exchange Header File Version 1.0", *common]
    lines += [f"MarkerFile={marks.name}", f"DataOrientation={orientation}"]
    lines += [f"DataFormat={'ASCII' if format == 'ASCII' else 'BINARY'}"]
    lines += [f"NumberOfChannels={len(values)}", f"DataPoints={values.shape[1]}"]
    lines += ["SamplingInterval=488.281", *storage, "[Channel Infos]"]
    steps = ("0.002,mV", ",\u00b5V")
    lines += [f"Ch{n}=E{n},,{steps[n % 2]}" for n in range(1, len(values) + 1)]
    lines += ["[Coordinates]", "Ch1=0,0,0", "[Comment]", "NumberOfChannels=PRIVATE"]
    entries = [f"Mk{n}={text}" for n, text in enumerate(["New Segment,,1,1,0", *markers], 1)]
    write_lines(
        marks,
        [
            "Brain Vision Data Exchange Marker File, Version 1.0",
            *common,
            "[Marker Infos]",
            *entries,
        ],
        encoding=encoding,
    )
    return write_lines(path, lines, encoding=encoding)


def write_labview(
    path,
    emg_uv,
    times="One",
    separator="\t",
    point=".",
    segment=10**6,
    kept=slice(None),
    fs_hz=2048,
):
    """In volts. Sample 20 has the comment ``go, now``."""
    count, each = len(emg_uv), 2 if times == "Multi" else 1
    rows = [["LabVIEW Measurement", ""], ["Separator", "Tab" if separator == "\t" else "Comma"]]
    rows += [["Decimal_Separator", point], ["X_Columns", times], ["Operator", "PRIVATE-NAME"]]
    rows += [["***End_of_Header***", ""]]

    def number(value):
        return f"{value:.6f}".replace(".", point)

    for row, index in enumerate(np.arange(emg_uv.shape[1])[kept]):
        if row % segment == 0:
            tags = {"Samples": "100", "Y_Unit_Label": "Volts", "Delta_X": number(1 / fs_hz)}
            rows += [["", ""], ["Channels", str(count)]]
            rows += [[tag, *[value, ""][:each] * count] for tag, value in tags.items()]
            names = [cell for n in range(count) for cell in ["X_Value", f"Voltage_{n}"][-each:]]
            rows += [["***End_of_Header***", ""], [*["X_Value"] * (2 - each), *names, "Comment"]]
        time = "" if times == "No" else number(index / fs_hz)
        cells = [cell for x in emg_uv[:, index] for cell in [time, number(x / 1e6)][-each:]]
        rows.append([time] * (2 - each) + cells + [r"go\2C now"] * int(index == 20))
    return write_lines(path, map(separator.join, rows))


def write_vicon(path, emg_uv, separator=",", kept=slice(None)):
    """From frame 101 at 100 Hz, with a force plate, an event at 1.05 s, and trajectories."""
    count = len(emg_uv)
    rows = [["Events"], ["100"], ["Subject", "Context", "Name", "Time (s)", "Description"]]
    rows += [["PRIVATE", "Left", "Foot Strike", "1.05", ""], [], ["Devices"], ["2000"]]
    rows += [["", "", "Plate - Force", "Input - Voltage", "Array - Voltage", *[""] * count]]
    rows += [["Frame", "Sub Frame", "Fz", "1", *(f"EMG{n + 1}" for n in range(count))]]
    rows += [["", "", "N", *"V" * (count + 1)]]
    for index in np.arange(emg_uv.shape[1])[kept]:
        counters = [str(101 + index // 20), str(index % 20)]
        rows.append([*counters, "20.5", "0.5", *(f"{x / 1e6:.6f}" for x in emg_uv[:, index])])
    rows += [[], ["Trajectories"], ["100"], ["", "", "PRIVATE:KNEE"], ["Frame", "Sub Frame", "X"]]
    rows += [["", "", "mm"], ["101", "0", "5.5"], []]
    lines = (separator.join(row).replace(".", "," if separator == ";" else ".") for row in rows)
    return write_lines(path, ["\ufeff" + next(lines), *lines])


def write_c3d(path, emg_uv):
    """2000 Hz from frame 101 at 100 Hz, with a force and an event at 1.05 s."""
    import ezc3d

    c3d, count = ezc3d.c3d(), len(emg_uv)
    point, analog = c3d["parameters"]["POINT"], c3d["parameters"]["ANALOG"]
    point["RATE"]["value"], point["LABELS"]["value"] = [100], ["PRIVATE:KNEE"]
    analog["RATE"]["value"] = [2000]
    analog["LABELS"]["value"] = ["Force.Fz", *(f"EMG{n + 1}" for n in range(count))]
    analog["UNITS"]["value"] = ["N", *["mV"] * count]
    c3d["header"]["points"]["first_frame"] = 100
    c3d["data"]["points"] = np.ones((4, 1, emg_uv.shape[1] // 20))
    c3d["data"]["analogs"] = np.vstack([np.full(emg_uv.shape[1], 20.5), emg_uv / 1000])[None]
    c3d.add_event([0, 1.05], "Left", "Foot Strike", subject="PRIVATE")
    c3d.write(str(path))
    return path


def write_intan(path, counts, stamps=None):
    """RHD 1.0 at 2000 Hz: blocks of 60 samples. The last row is an input of the board."""

    def text(words):
        return struct.pack("<I", 2 * len(words)) + words.encode("utf-16-le")

    data = struct.pack("<Ihhf", 0xC6912702, 1, 0, 2000) + bytes(36) + text("PRIVATE") * 3
    data += (
        struct.pack("<h", 1) + text("Port A") + text("A") + struct.pack("<3h", 1, len(counts), 0)
    )
    for n in range(len(counts)):
        name, kind = (f"A-{n:03}", 0) if n < len(counts) - 1 else ("ADC-00", 3)
        data += text(name) * 2 + struct.pack("<10h2f", n, n, kind, 1, *[0] * 8)
    stamps = np.arange(counts.shape[1]) if stamps is None else stamps
    for first in range(0, counts.shape[1], 60):
        data += stamps[first : first + 60].astype("<u4").tobytes()
        data += (counts[:, first : first + 60] + 32768).astype("<u2").tobytes()
    path.write_bytes(data)
    return path


def write_open_ephys(path, counts, numbers=None):
    """The binary format at 2000 Hz and 0.195 uV a count, with a message after 0.05 s."""
    stream, messages = path.parent / "continuous/Board-100.Data", path.parent / "events/Center"
    for folder in (stream, messages):
        folder.mkdir(parents=True, exist_ok=True)
    numbers = 5000 + (np.arange(counts.shape[1]) if numbers is None else numbers)
    (stream / "continuous.dat").write_bytes(counts.T.astype("<i2").tobytes())
    np.save(stream / "sample_numbers.npy", numbers)
    np.save(stream / "timestamps.npy", numbers / 2000 + 7)
    for name, value in {"sample_numbers": 5100, "timestamps": 9.55, "text": b"go"}.items():
        np.save(messages / f"{name}.npy", [value])
    channels = [
        {"channel_name": f"CH{n + 1}", "bit_volts": 0.195, "units": "uV"}
        for n in range(len(counts))
    ]
    about = {"folder_name": f"{stream.name}/", "sample_rate": 2000, "channels": channels}
    events = {"folder_name": "Center/", "channel_name": "Messages", "sample_rate": 2000}
    path.write_text(json.dumps({"continuous": [about], "events": [events], "spikes": []}))
    return path


def write_old_open_ephys(folder, counts, kept=slice(None)):
    """A file for each channel, in records of 1024 samples."""
    head = "header.format = 'Open Ephys Data Format';\nheader.version = 0.4;\n"
    head += "header.date_created = 'x';\nheader.sampleRate = 2000;\nheader.bitVolts = 0.195;\n"
    for number, x in enumerate(counts, 1):
        records = [
            struct.pack("<qHH", first, 1024, 0)
            + x[first : first + 1024].astype(">i2").tobytes()
            + bytes(10)
            for first in np.arange(0, len(x), 1024)[kept]
        ]
        (folder / f"100_CH{number}.continuous").write_bytes(
            head.encode().ljust(1024) + b"".join(records)
        )
    return folder / "100_CH1.continuous"


def write_spike2(path, counts, skew_ticks=0):
    """SON version 6 with ticks of 10 us: 2000 Hz, 1 uV a count, and an event after 0.05 s."""
    count, samples = counts.shape
    data = struct.pack(
        "<h10s8s3hi5hid",
        6,
        b"(C) CED 87",
        b"",
        10,
        1,
        1,
        0,
        count + 1,
        140,
        0,
        0,
        0,
        50 * samples,
        1e-6,
    )
    data, blocks = data.ljust(112, b"\0") + b"\x07PRIVATE".ljust(400, b"\0"), b""
    for n in range(count + 1):
        is_wave, start = n < count, 512 + 140 * (count + 1) + len(blocks)
        title = f"E{n + 1}".encode() if is_wave else b"go"
        data += struct.pack(
            "<h3i6h72x2ih10pfBb",
            0,
            -1,
            start,
            start,
            1,
            *[0] * 5,
            0,
            50,
            n,
            title,
            2000,
            1 if is_wave else 3,
            0,
        )
        data += struct.pack("<2f6ph", 6.5536, 0, b"mV", 1)
        first, items = (n * skew_ticks, samples) if is_wave else (5000, 1)
        blocks += struct.pack("<4i2h", -1, -1, first, first + 50 * (items - 1), n + 1, items)
        blocks += counts[n].astype("<i2").tobytes() if is_wave else struct.pack("<i", first)
    path.write_bytes(data + blocks)
    return path

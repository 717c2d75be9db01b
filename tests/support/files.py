"""Writers of other programs' formats, from their descriptions, for the readers' tests."""

import gzip
import io
import json
import struct
import tarfile

import h5py
import numpy as np
from scipy.io import savemat


def noise(channels=8, samples=600, seed=0):
    """Whole microvolts, which every format holds exactly, without any geometry to warn of."""
    return np.rint(100 * np.random.default_rng(seed).normal(size=(channels, samples)))


def cell(items, shape=None):
    array = np.empty(len(items), object)
    for index, item in enumerate(items):
        array[index] = item
    return array.reshape(shape or (1, len(items)), order="F")


def write_mat5(path, variables, compressed=True):
    savemat(path, variables, do_compression=compressed, appendmat=False)
    return path


def write_mat73(path, variables):
    def store(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for key, item in value.items():
                store(node, key, item)
        elif isinstance(value, str):
            codes = np.array([[ord(letter)] for letter in value], np.uint16)
            node, kind = group.create_dataset(name, data=codes), "char"
        elif (array := np.atleast_2d(value)).size == 0:
            node, kind = group.create_dataset(name, data=np.zeros(2, np.uint64)), "double"
            node.attrs["MATLAB_empty"] = 1
        elif array.dtype == object:
            shelf = group.file.require_group("#refs#")
            links = [store(shelf, str(len(shelf)), item).ref for item in array.ravel(order="F")]
            links = np.array(links, h5py.ref_dtype).reshape(array.shape[::-1])
            node, kind = group.create_dataset(name, data=links), "cell"
        else:
            node, kind = group.create_dataset(name, data=array.T, chunks=True), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            store(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.0 MAT-file".ljust(124) + b"\x00\x02IM")
    return path


def otb_export(columns, labels):
    return {
        "Data": cell([np.asarray(columns, np.float32).T]),
        "Description": cell(labels, (len(labels), 1)),
        "SamplingFrequency": 2048.0,
    }


def write_tar(path, members, format=tarfile.USTAR_FORMAT):
    with tarfile.open(path, "w", format=format) as archive:
        for name, content in members.items():
            data = content.encode() if isinstance(content, str) else content
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return path


def interleaved(counts, width=2):
    """Little-endian integers of ``width`` bytes, all channels of an instant together."""
    wide = np.ascontiguousarray(np.transpose(counts), "<i4")
    return wide.view(np.uint8).reshape(-1, 4)[:, :width].tobytes()


def otb_plus_header(adapters, device="QUATTROCENTO", bits=16):
    """Each adapter is (its ID, its gain, the electrode's code, the number of channels)."""
    text, first = "", 0
    for number, (name, gain, code, count) in enumerate(adapters, 1):
        text += f'<Adapter ID="{name}" Description="" Gain="{gain}" ChannelStartIndex="{first}">'
        for index in range(count):
            text += f'<Channel ID="{code}" Prefix="IN {number} - " Gain="1" Index="{index}"/>'
        text += "</Adapter>"
        first += count
    return (
        f'<Device Name="{device}; ID=7" SampleFrequency="2048" DeviceTotalChannels="{first}" '
        f'ad_bits="{bits}"><Channels>{text}</Channels></Device>'
    )


def otb4_header(tracks):
    """Each track is a dict of what differs from four monopolar channels in ``a.sig``."""
    usual = {
        "Title": "Novecento+",
        "SignalStreamPath": "a.sig",
        "NumberOfChannels": 4,
        "SampleSize": 4,
        "SamplingFrequency": 2000,
        "Gain": 4,
        "ADC_Nbits": 24,
        "ADC_Range": 4.8,
        "UnitOfMeasurement": "mV",
        "UnitOfMeasurementFactor": 1000,
    }
    entries = ("".join(f"<{k}>{v}</{k}>" for k, v in (usual | track).items()) for track in tracks)
    return f"<Tracks>{''.join(f'<TrackInfo>{entry}</TrackInfo>' for entry in entries)}</Tracks>"


def write_poly5(path, values, names, units, block=64):
    channels, samples = values.shape
    blocks = -(-samples // block)
    data = bytearray(217)
    data[:31] = b"POLY SAMPLE FILEversion 2.03\r\n\x1a"
    struct.pack_into("<H81p", data, 31, 203, b"PRIVATE-NAME")
    struct.pack_into("<hhxHi", data, 114, 2048, 2048, 2 * channels, samples)
    struct.pack_into("<iHH", data, 143, blocks, block, 4 * block * channels % 2**16)
    for name, unit in zip(names, units, strict=True):
        for half in ("Lo", "Hi"):
            data += struct.pack("<41p4x11p80x", f"({half}) {name}".encode(), unit.encode())
    for first in range(0, samples, block):
        data += bytes(86) + values[:, first : first + block].T.astype("<f4").tobytes()
    path.write_bytes(data)
    return path


def xdf_chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def write_xdf(path, streams, stamped=lambda index: index % 50 == 0, doctype=""):
    """Each stream is (its type, its rate, its values, the unit of each channel)."""
    data = b"XDF:" + xdf_chunk(1, b"<info><version>1.0</version></info>")
    for number, (kind, fs_hz, values, units) in enumerate(streams, 1):
        key = struct.pack("<I", number)
        described = "".join(f"<channel><label>c</label><unit>{u}</unit></channel>" for u in units)
        header = (
            f"{doctype}<info><name>s{number}</name><type>{kind}</type><channel_count>{len(values)}"
            f"</channel_count><nominal_srate>{fs_hz}</nominal_srate><channel_format>float32"
            f"</channel_format><desc><channels>{described}</channels></desc></info>"
        )
        data += xdf_chunk(2, key + header.encode())
        for first in range(0, values.shape[1], 50):
            indices = range(first, min(first + 50, values.shape[1]))
            samples = b"".join(
                (struct.pack("<Bd", 8, 100 + i / fs_hz) if stamped(i) else b"\0")
                + values[:, i].astype("<f4").tobytes()
                for i in indices
            )
            data += xdf_chunk(3, key + struct.pack("<BI", 4, len(indices)) + samples)
    path.write_bytes(data)
    return path


def write_openhdemg(path, emg, force, sources, discharges, packed=True):
    def table(signals):
        rows = np.transpose(signals).tolist()
        return {"columns": [*range(len(signals))], "index": [*range(len(rows))], "data": rows}

    fields = {"RAW_SIGNAL": table(emg), "REF_SIGNAL": table([force]), "IPTS": table(sources)}
    fields |= {"SOURCE": "CUSTOMCSV", "MUPULSES": discharges, "FSAMP": 2048.0, "IED": 8.0}
    text = json.dumps({key: json.dumps(value) for key, value in fields.items()}).encode()
    path.write_bytes(gzip.compress(text, mtime=0) if packed else text)
    return path


def write_edf(path, signals, **options):
    """Each signal is (its label, its rate, its values, its unit); edfio does the writing."""
    import edfio

    is_bdf = path.suffix == ".bdf"
    signal, file = (edfio.BdfSignal, edfio.Bdf) if is_bdf else (edfio.EdfSignal, edfio.Edf)
    peak = 2 ** (23 if is_bdf else 15)
    encoded = [
        signal(x, fs_hz, label=label, physical_dimension=unit, physical_range=(-peak, peak - 1))
        for label, fs_hz, x, unit in signals
    ]
    file(encoded, patient=edfio.Patient(name="PRIVATE-NAME"), **options).write(path)
    return path


def write_text(path, values, header="", separator=",", point=".", encoding="utf-8", end="\n"):
    rows = (separator.join(f"{x:.8g}".replace(".", point) for x in row) for row in values.T)
    path.write_bytes((header + "\n".join(rows) + "\n").replace("\n", end).encode(encoding))
    return path

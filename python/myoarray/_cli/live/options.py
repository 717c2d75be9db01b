"""The options of a live session, and which of them each kind of source takes."""

from dataclasses import dataclass, fields
from difflib import get_close_matches
from pathlib import Path

from myoarray._cli.reading import ReadOptions
from myoarray._live.address import Address
from myoarray._live.otb import MODELS
from myoarray._model.errors import InputError
from myoarray._output.files import check_csv_target, check_writable

_ANY_SOURCE = {"fs_hz", "ied_mm", "channels", "epoch_s", "mains_hz", "units"}
_ANY_SOURCE |= {"log", "record", "discharges", "publish", "overwrite"}
_HOST_ANALYSES = {"grid", "use", "calibrate_s", "save_calibration", "stop_s"}
_TAKES = {
    "a serial port": _ANY_SOURCE | {"raw", "gain", "lines"},
    "an amplifier": _ANY_SOURCE | _HOST_ANALYSES,
    "an LSL stream": _ANY_SOURCE | _HOST_ANALYSES | {"unit", "gain_uv", "montage"},
    "--replay": _ANY_SOURCE | _HOST_ANALYSES | {field.name for field in fields(ReadOptions)},
}
# OTBioLab Light passes on whatever montage its own window is set to.
_TAKES["OTBioLab Light"] = _TAKES["an amplifier"] | {"montage"}


@dataclass(frozen=True)
class Options:
    """As typed; None where an option was left out."""

    source: str | None
    replay: Path | None
    baud: int
    reading: ReadOptions
    epoch_s: float | None
    mains_hz: int | None
    use: str | None
    gain: int | None
    lines: int | None
    units: Path | None
    calibrate_s: float | None
    save_calibration: Path | None
    record: Path | None
    log: Path | None
    discharges: Path | None
    raw: Path | None
    publish: str | None
    overwrite: bool

    @property
    def address(self) -> Address:
        return Address.parse(self.source or "")

    @property
    def wants_units(self) -> bool:
        return self.units is not None or self.calibrate_s is not None

    def check(self) -> None:
        """Refuse what would fail later, or be passed over, before any device or file is open."""
        if (self.source is None) == (self.replay is None):
            raise InputError("Give either a source, such as a serial port, or --replay FILE.")
        scheme, schemes = self.address.scheme, [*MODELS, "lsl"]
        if scheme not in schemes and (meant := get_close_matches(scheme, schemes, 1)):
            raise InputError(f"There is no source {scheme}://. Did you mean {meant[0]}://?")
        self._check_they_apply()
        if self.units and self.calibrate_s is not None:
            raise InputError(
                "Give either --units or --calibrate-s. --save-calibration keeps a new calibration."
            )
        if self.save_calibration and self.calibrate_s is None:
            raise InputError("--save-calibration goes with --calibrate-s.")
        if self.discharges and not self.wants_units:
            raise InputError("--discharges goes with --units or --calibrate-s.")
        if self.mains_hz not in (None, 50, 60):
            raise InputError(f"--mains-hz must be 50 or 60, or left out; got {self.mains_hz}.")
        if self.publish is not None and not (self.publish.strip() and self.publish.isprintable()):
            raise InputError("--publish needs a name for the streams.")
        self._check_outputs()

    def _kind(self) -> str:
        scheme = self.address.scheme
        named = {"lsl": "an LSL stream", "otbiolab": "OTBioLab Light"}
        other = "an amplifier" if scheme in MODELS else "a serial port"
        return "--replay" if self.replay else named.get(scheme, other)

    def _check_they_apply(self) -> None:
        kind = self._kind()
        for name, value in (vars(self) | vars(self.reading)).items():
            takers = [other for other, names in _TAKES.items() if name in names]
            if takers and kind not in takers and value is not None and value is not False:
                remedy = " --record keeps the samples of any source." if name == "raw" else ""
                raise InputError(
                    f"--{name.replace('_', '-')} goes with {' or '.join(takers)}, not with "
                    f"{kind}.{remedy}"
                )

    def _check_outputs(self) -> None:
        outputs = [self.log, self.raw, self.discharges, self.record, self.save_calibration]
        paths = [path for path in (*outputs, self.replay, self.units) if path]
        if len({path.resolve() for path in paths}) < len(paths):
            raise InputError("The outputs, --replay and --units must name different files.")
        for path, suffix in ((self.record, ".xdf"), (self.save_calibration, ".npz")):
            if path and path.suffix.lower() != suffix:
                raise InputError(f"{path} is written as {suffix}: name it {path.stem}{suffix}.")
        for path in filter(None, outputs):
            check = check_csv_target if path == self.discharges else check_writable
            check(path, overwrite=self.overwrite)

"""Motor units, as every method and every loader returns them."""

import os
from dataclasses import dataclass, fields
from typing import Self

from myoarray._model.arrays import Progress
from myoarray._model.recording import Recording
from myoarray._units.values import MotorUnit, UnitSet, UnitsFormat

__all__ = ["MotorUnit", "MotorUnits"]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class MotorUnits(UnitSet):
    """The units of one recording: a sequence of MotorUnit. A slice is a MotorUnits again."""

    @classmethod
    def _of(cls, units: UnitSet) -> Self:
        return cls(**{field.name: getattr(units, field.name) for field in fields(units)})

    def apply(
        self, recording: Recording, *, threads: int | None = None, progress: Progress | None = None
    ) -> "MotorUnits":
        """Find these units, in this order, in another recording from the same placement."""
        from myoarray._units.tracking import track_units

        return self._of(track_units(self, recording, threads=threads, progress=progress))

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        format: UnitsFormat = "myoarray",
        recording: Recording | None = None,
        overwrite: bool = False,
    ) -> None:
        """Write a file for ``load_units``, or in another ``format`` for another program.

        ``"openhdemg"`` and ``"muedit"`` files hold the EMG too, so they need the ``recording``.
        """
        from myoarray._io.units_saving import save_units

        save_units(self, path, format=format, recording=recording, overwrite=overwrite)

    def __repr__(self) -> str:
        return (
            f"MotorUnits({len(self)} in {self.samples / self.fs_hz:.4g} s, "
            f"{sum(self.rejected.values())} candidates rejected)"
        )

"""Motor units, as every method and every loader returns them."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from myoarray._model.arrays import Progress
from myoarray._model.recording import Recording
from myoarray._model.views import data_frame
from myoarray._units.values import MotorUnit, UnitSet, UnitsFormat
from myoarray._units.views import UNIT_COLUMNS, unit_rows, units_html

__all__ = ["MotorUnit", "MotorUnits"]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class MotorUnits(UnitSet):
    """The units of one recording: a sequence of MotorUnit. A slice is a MotorUnits again.

    Attributes
    ----------
    method : str
        What found the discharges: a method of `decompose`, or ``"stored"``.
    cautions : tuple of str
        What to know before using the units, or why there are none.
    rejected : mapping of str to int
        How many candidates were dropped, by reason.
    bad_channels : mapping of int to str
        The channels that were left out, from 0, and why.
    fs_hz, samples, start_s, grid, montage, channel_numbers
        Those of the recording.
    muap_time_s : ndarray
        The time of each sample of a unit's ``muap_uv``, from the discharge.
    whitening : ndarray or None
        (outputs, 9 taps, channels), the oldest tap first: filters that whiten what the units
        leave of the cleaned EMG in uV, at the working rate near 2048 Hz.
    edits : tuple of dict
        The log of corrections, oldest first: ``units.edit(recording, **entry)`` repeats one.

    Examples
    --------
    >>> sim = ma.simulate(ma.Grid.rectangular(6, 3, ied_mm=8), units=2, depth_mm=3)
    >>> units = ma.decompose(sim.recording, rounds=2)
    >>> len(units), len(units[:1]), units.cautions
    (2, 1, ())
    """

    @classmethod
    def _of(cls, units: UnitSet) -> Self:
        return cls(**{field.name: getattr(units, field.name) for field in fields(units)})

    def apply(
        self, recording: Recording, *, threads: int | None = None, progress: Progress | None = None
    ) -> "MotorUnits":
        """Find these units, in this order, in another recording from the same placement.

        Parameters
        ----------
        recording : Recording
            At least 2 s, with the same channels and montage. Their order, the sampling rate and
            the bad channels may differ.
        threads, progress
            As in `decompose`.

        Returns
        -------
        MotorUnits
            A unit that is not found has no discharges. No threshold is applied: check ``accuracy``.

        Raises
        ------
        InputError
            For other channels, another montage, or under 2 s or 1000 Hz.

        Examples
        --------
        >>> sim = ma.simulate(ma.Grid.rectangular(6, 3, ied_mm=8), units=2, depth_mm=3)
        >>> units = ma.decompose(sim.recording, rounds=2)
        >>> [unit.accuracy > 0.9 for unit in units.apply(sim.recording.crop(1))]
        [True, True]
        """
        from myoarray._units.tracking import track_units

        return self._of(track_units(self, recording, threads=threads, progress=progress))

    def edit(
        self,
        recording: Recording,
        *,
        add: Mapping[int, Iterable[int]] | None = None,
        remove: Mapping[int, Iterable[int]] | None = None,
        drop: Iterable[int] = (),
        join: Iterable[Iterable[int]] = (),
    ) -> "MotorUnits":
        """Correct the discharges, and measure the units that this concerns anew.

        The discharges stay exactly as you set them. Accuracy and doubts remain the signal's own
        opinion, so a wrong correction lowers the accuracy. All units count from 0, as they stand
        before the call.

        Parameters
        ----------
        recording : Recording
            The one that was decomposed.
        add, remove : mapping of unit to samples, optional
        drop : list of units
        join : list of groups of units
            Each group becomes one unit, in the place of its first. The others' discharges are
            shifted to the same instant of the potential, and shared ones count once.

        Returns
        -------
        MotorUnits
            New ones, with this call at the end of ``edits``, which ``save`` keeps.

        Raises
        ------
        InputError
            For another recording, an unknown unit, or a sample to remove that is no discharge.

        Examples
        --------
        >>> sim = ma.simulate(ma.Grid.rectangular(6, 3, ied_mm=8), units=2, depth_mm=3)
        >>> units = ma.decompose(sim.recording, rounds=2)
        >>> edited = units.edit(sim.recording, remove={0: units[0].discharges[::4]}, drop=[1])
        >>> len(edited), edited[0].accuracy < units[0].accuracy, edited.edits[0]["drop"]
        (1, True, [1])
        """
        from myoarray._units.editing import checked_edit, edit_units

        return self._of(edit_units(self, recording, checked_edit(self, add, remove, drop, join)))

    def to_dataframe(self) -> Any:
        """A pandas table with a row for each unit, and the columns of a batch's ``units.csv``.

        ``motor_unit`` counts from 1, and the table's index from 0. Needs pandas.
        """
        return data_frame(UNIT_COLUMNS, unit_rows([vars(unit) for unit in self]))

    def _repr_html_(self) -> str:
        return units_html(self)

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        format: UnitsFormat = "myoarray",
        recording: Recording | None = None,
        overwrite: bool = False,
    ) -> None:
        """Write a file for ``load_units``, or in another ``format`` for another program.

        Parameters
        ----------
        path : str or path
        format : {"myoarray", "openhdemg", "muedit", "bids"}
        recording : Recording, optional
            ``"openhdemg"`` and ``"muedit"`` files hold the EMG too, so they need it.
        overwrite : bool
            Whether an existing file may be replaced.

        Raises
        ------
        InputError
            If the file exists or is an input, or the recording is missing or another one.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> sim = ma.simulate(ma.Grid.rectangular(6, 3, ied_mm=8), units=2, depth_mm=3)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "units.npz")
        ...     ma.decompose(sim.recording, rounds=2).save(path)
        ...     len(ma.load_units(path))
        2
        """
        from myoarray._io.units_saving import save_units

        save_units(self, path, format=format, recording=recording, overwrite=overwrite)

    def __repr__(self) -> str:
        return (
            f"MotorUnits({len(self)} in {self.samples / self.fs_hz:.4g} s, "
            f"{sum(self.rejected.values())} candidates rejected)"
        )

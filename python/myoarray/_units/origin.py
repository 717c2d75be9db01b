"""Whether a recording is the one that some units came from. A study's trials have one shape."""

import numpy as np

from myoarray._model.errors import InputError
from myoarray._prepare.prepared import Prepared
from myoarray._units.values import UnitSet, muap_half_width
from myoarray._units.waveforms import triggered_sums

_CHANNELS = 4  # of the clearest unit; one alone would at times agree by chance
_MOST_MISFIT = 0.35  # of both energies: 0 for the same signal, and near 1 for another


def require_own_signal(units: UnitSet, prepared: Prepared) -> None:
    """Refuse a recording in which the clearest unit's discharges do not give its waveform."""
    powers = [len(u.discharges) * np.square(u.muap_uv[prepared.good]).sum(axis=1) for u in units]
    if not any(power.any() for power in powers):
        return
    index = int(np.argmax([power.sum() for power in powers]))
    channels = [prepared.good[row] for row in np.argsort(powers[index])[-_CHANNELS:]]
    emg_uv = prepared.span(channels, 0, units.samples)
    found = triggered_sums(emg_uv, units[index].discharges, muap_half_width(units.fs_hz)).average_uv
    known = units[index].muap_uv[channels]
    if np.square(found - known).sum() > _MOST_MISFIT * (found**2 + known**2).sum():
        raise InputError(
            "This recording does not hold these units' potentials at their discharges. "
            "Pass the recording that was decomposed."
        )

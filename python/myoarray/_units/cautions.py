"""What a user must be told about a decomposition, in sentences."""

from collections.abc import Mapping, Sequence

import numpy as np

from myoarray._units.criteria import FEW, IRREGULAR, LOW_SIL, STIMULUS
from myoarray._units.preparation import WorkingSignal

FOLLOWED = (
    "The waveforms change during the recording, as with movement, fatigue or a change of force. "
    "The change was followed; each unit's waveform and CV are means over it."
)

_FEW_CHANNELS = 16  # fewer seldom tell the units of a real muscle apart
_NOISY_SHARE = 0.1  # of the power: at 10 dB only the largest units are left
_NO_EMG_SHARE = 0.5  # of the power: at 0 dB no unit is left
_UNFOLLOWED = 0.8  # an accuracy; steady units seldom fall below it
_SHORT_S = 8.0  # under it, far fewer units are found
_NOTABLE_LOSS = 0.005  # of the time; less does not show in an accuracy of two decimals


def irregular_caution(dropped: list[float], kept: int, limit: float) -> str | None:
    """``dropped`` are the interval CoVs of clear trains; a few beside many units are usual.

    One alone may be two units that were not told apart, while a tremor takes hold of all.
    """
    if len(dropped) < 2 or 2 * len(dropped) < kept:
        return None
    enough = np.ceil(10 * max(dropped)) / 10
    return (
        f"{len(dropped)} clear trains were dropped as "
        f"irregular, with intervals that vary by more than {limit:g}. If the muscle trembles or "
        f"fires in bursts, set max_interval_cov={enough:g} (--max-interval-cov)."
    )


def signal_cautions(signal: WorkingSignal, stages: int, accuracies: Sequence[float]) -> list[str]:
    cautions = []
    mask, fs_hz = signal.prepared.mask, signal.recording.fs_hz
    if signal.lost.mean() > _NOTABLE_LOSS:
        cautions.append(
            f"{np.diff(mask.edges)[signal.lost].sum() / fs_hz:.3g} s are clipped, missing or "
            "disturbed, and were left out. Discharges there are missing, which lowers the accuracy."
        )
    lost = sum(accuracy < _UNFOLLOWED for accuracy in accuracies)
    if stages > 1 and lost:
        cautions.append(
            "The waveforms change during the recording, as with movement, and "
            f"{lost} of the {len(accuracies)} units could not be followed throughout. Such a train "
            "may be only part of a unit, and the rest may be listed as another."
        )
    elif stages > 1:
        cautions.append(FOLLOWED)
    return cautions


def why_nothing(signal: WorkingSignal, rejected: Mapping[str, int], noise_share: float) -> str:
    """The likeliest reason for finding no unit. ``noise_share`` is of the signal's power."""
    seconds = sum(span.stop - span.start for span in signal.spans) / signal.recording.fs_hz
    if not signal.spans:
        reason = "no channel is usable"
    elif rejected.get(STIMULUS):
        reason = "the trains that were found follow a stimulator or another clock"
    elif rejected.get(IRREGULAR):
        reason = "the clear trains are irregular"
    elif rejected.get(FEW):
        reason = "the clear trains are too short. Use a longer contraction, or lower min_intervals"
    elif rejected.get(LOW_SIL):
        reason = "the trains that were found are below min_sil"
    elif len(signal.channels) < 4:
        reason = f"there are too few channels ({len(signal.channels)}) to tell units apart"
    elif noise_share > _NO_EMG_SHARE:
        reason = "the channels hold little but noise. The muscle may be at rest"
    elif len(signal.channels) < _FEW_CHANNELS:
        reason = (
            f"{len(signal.channels)} channels are too few to tell the units of this contraction "
            "apart. A grid of 32 or more, or a lighter effort, may do"
        )
    elif noise_share > _NOISY_SHARE:
        reason = f"there is too much noise, about {noise_share:.0%} of the power"
    elif seconds < _SHORT_S:
        reason = f"{seconds:.2g} s of contraction are too short. Use 10 s or more"
    else:
        reason = (
            "no unit stands out from the rest, though noise is low. The contraction may be too "
            "strong, or the muscle too deep or moving too fast"
        )
    return f"No motor unit was found: {reason}."

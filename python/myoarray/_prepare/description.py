"""The quality of a recording as plain data and as words, with channels numbered as recorded."""

from collections.abc import Iterable, Sequence

from myoarray._model.numbering import as_ranges
from myoarray._prepare.quality import Loss, SignalQuality

_MOST_SPANS = 3  # in one sentence; the JSON has them all
LOSS_NAMES = {
    "missing": "Missing samples",
    "clipped": "Briefly clipped",
    "flat": "Flat for a while",
    "artefact": "Artefact",
    "noisy": "Noisy for a while",
}


def quality_data(quality: SignalQuality, numbers: Sequence[int]) -> dict[str, object]:
    """Every attribute by its name; ``numbers`` are the recording's ``channel_numbers``."""
    return {
        "bad_channels": {numbers[c]: why for c, why in quality.bad_channels.items()},
        "briefly_clipped": [numbers[c] for c in quality.briefly_clipped],
        "mains_hz": quality.mains_hz,
        "losses": [
            vars(loss) | {"channels": [numbers[c] for c in loss.channels]}
            for loss in quality.losses
        ],
        "bridged_samples": {numbers[c]: count for c, count in quality.bridged_samples.items()},
        "gains": {numbers[c]: gain for c, gain in quality.gains.items()},
    }


def quality_warnings(quality: SignalQuality, numbers: Sequence[int]) -> list[str]:
    """One sentence for each kind of fault."""

    def named(channels: Iterable[int]) -> str:
        return f"channel {as_ranges(numbers[c] for c in sorted(channels))}"

    bad = quality.bad_channels
    sentences = [
        f"Left out as {fault}: {named(c for c in bad if bad[c] == fault)}."
        for fault in sorted(set(bad.values()))
    ]
    for channel, gain in quality.gains.items():
        done = "check its contact" if channel in bad else "this was corrected"
        sentences.append(f"The gain of {named([channel])} is {gain:.2f} of the others': {done}.")
    for cause, name in LOSS_NAMES.items():
        if losses := [loss for loss in quality.losses if loss.cause == cause]:
            channels = named({c for loss in losses for c in loss.channels})
            sentences.append(f"{name}, and left out {_when(losses)}: {channels}.")
    if bridged := quality.bridged_samples:
        sentences.append(
            f"Missing or spiked samples were bridged, up to {max(bridged.values())} on each: "
            f"{named(bridged)}."
        )
    return sentences


def lost_s(losses: Iterable[Loss]) -> float:
    """The time in which any channel was lost."""
    total, reached = 0.0, -float("inf")
    for loss in sorted(losses, key=lambda loss: loss.start_s):
        total += max(0.0, loss.stop_s - max(loss.start_s, reached))
        reached = max(reached, loss.stop_s)
    return total


def _when(losses: list[Loss]) -> str:
    if len(losses) <= _MOST_SPANS:
        return "from " + " and ".join(f"{x.start_s:.2f} to {x.stop_s:.2f} s" for x in losses)
    return (
        f"{len(losses)} times between {losses[0].start_s:.1f} and "
        f"{max(loss.stop_s for loss in losses):.1f} s, for {lost_s(losses):.1f} s in all"
    )

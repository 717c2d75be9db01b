"""The XDF stream that `myoarray live` records, with its electrode map as JSON in the header."""

import json
from xml.etree.ElementTree import Element

from myoarray._io.contents import Group, Loader, Traces, count_in, damaged, number_in, positive
from myoarray._io.facts import stated
from myoarray._io.layouts import grid_from_fields
from myoarray._io.markup import text_of
from myoarray._model.errors import InputError
from myoarray._model.recording import MONTAGES

VERSION = 1
_ORIGIN = "its header"


def recorded_group(info: Element, load: Loader, channels: int, samples: int) -> Group | None:
    """None for another program's stream. Ours holds EMG in microvolts, and then the traces."""
    if not (text := text_of(info, "desc/myoarray")):
        return None
    try:
        own = json.loads(text)
        if own["version"] != VERSION:
            raise InputError(f"It has a later format version than {VERSION}. Upgrade myoarray.")
        numbers = [count_in("a channel number", n, -(2**31)) for n in own["channel_numbers"]]
        marked = [count_in("a bad channel", channel) for channel in own["marked_bad"]]
        grid = grid_from_fields(own) if "channel_map" in own else None
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, RecursionError):
        raise damaged("the description of its electrodes is malformed") from None
    labels = [text_of(channel, "label") for channel in info.findall("desc/channels/channel")]
    if not len(numbers) <= len(labels) == channels or own.get("montage") not in MONTAGES:
        raise damaged("the description of its electrodes does not fit its channels")
    return Group(
        text_of(info, "name"),
        load,
        range(len(numbers)),
        samples,
        rate=stated(positive("nominal_srate", text_of(info, "nominal_srate")), _ORIGIN),
        unit=stated("uV", _ORIGIN),
        grid=stated(grid, _ORIGIN),
        montage=stated(own["montage"], _ORIGIN),
        aux=[Traces(load, {labels[row]: row for row in range(len(numbers), channels)}, samples)],
        bad_channels=marked,
        start_s=number_in("start_s", own.get("start_s")),
        numbers=numbers,
    )

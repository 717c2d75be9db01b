"""OT Bioelettronica archives."""

import re
from collections.abc import Mapping
from dataclasses import replace

from myoarray._io.archives import Member, tar_members
from myoarray._io.contents import Group, Source, damaged, no_emg, number_in
from myoarray._io.formats import otb4, otb_plus
from myoarray._io.markup import xml_member
from myoarray._model.errors import InputError
from myoarray._model.markers import Marker


def groups(source: Source) -> list[Group]:
    members, is_whole = tar_members(source)
    if not is_whole and not any(name.endswith(".xml") for name in members):
        raise damaged("it is cut short before its header, without which the samples are unusable")
    if not is_whole:
        source.accept_cut("the archive ends too soon")
    if not any(name.endswith(".sig") for name in members):
        raise InputError("It is a tar archive without the .sig member of an OTB file. Unpack it.")
    is_otb4 = any(otb4.is_track_list(name) for name in members)
    found = (otb4.groups_of if is_otb4 else otb_plus.groups_of)(source, members)
    if not found:
        raise no_emg("there are only auxiliary and control channels")
    markers = _markers(source, members)
    return [replace(group, markers=markers) for group in found]


def _markers(source: Source, members: Mapping[str, Member]) -> list[Marker]:
    """Markers that cannot be read do not cost the samples."""
    markers = []
    for name in sorted(n for n in members if re.fullmatch(r"markers.*\.xml", n, re.I)):
        try:
            for element in xml_member(members[name]):
                fields = element.attrib | {child.tag: child.text or "" for child in element}
                time_s = number_in("Milliseconds", fields.get("Milliseconds")) / 1000
                markers.append(Marker(time_s, fields.get("Description", "").strip() or "marker"))
        except InputError:
            source.warn("Some of its markers cannot be read, and are left out.")
    return markers

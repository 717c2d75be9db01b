"""OT Bioelettronica archives."""

from myoarray._io.archives import tar_members
from myoarray._io.contents import Group, Source, damaged, no_emg
from myoarray._io.formats import otb4, otb_plus


def groups(source: Source) -> list[Group]:
    members, is_whole = tar_members(source)
    if not is_whole and not any(name.endswith(".xml") for name in members):
        raise damaged("it is cut short before its header, without which the samples are unusable")
    if not is_whole:
        source.accept_cut("the archive ends too soon")
    if not any(name.endswith(".sig") for name in members):
        raise no_emg("the archive has no .sig member")
    is_otb4 = any(otb4.is_track_list(name) for name in members)
    found = (otb4.groups_of if is_otb4 else otb_plus.groups_of)(source, members)
    if not found:
        raise no_emg("there are only auxiliary and control channels")
    return found

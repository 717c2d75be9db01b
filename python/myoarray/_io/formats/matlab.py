"""MAT files, whoever wrote them."""

from collections.abc import Mapping

from myoarray._io.contents import Group, Source
from myoarray._io.formats import demuse, discharges, mat5, muedit, otb_export, plain
from myoarray._io.variables import Value


def groups(source: Source) -> list[Group]:
    variables = variables_of(source)
    if discharges.has_pulses(variables) and not discharges.has_signals(variables):
        raise discharges.only_discharges("MUPulses")
    for dialect in (otb_export, demuse, muedit):
        if dialect.matches(variables):
            return list(dialect.groups_of(variables))
    if discharges.has_pulses(variables):  # its sources are no EMG
        variables = {name: value for name, value in variables.items() if name != "IPTs"}
    return plain.groups_of(variables)


def variables_of(source: Source) -> Mapping[str, Value]:
    head = source.file.read(128)
    if head[124:] in (b"\x00\x01IM", b"\x01\x00MI"):
        variables = mat5.variables(source)
    else:
        from myoarray._io.formats import mat73  # h5py is slow to import

        variables = mat73.variables(source)
    return variables

"""MAT files, whoever wrote them."""

from myoarray._io.contents import Group, Source
from myoarray._io.formats import demuse, mat5, muedit, otb_export, plain


def groups(source: Source) -> list[Group]:
    head = source.file.read(128)
    if head[124:] in (b"\x00\x01IM", b"\x01\x00MI"):
        variables = mat5.variables(source)
    else:
        from myoarray._io.formats import mat73  # h5py is slow to import

        variables = mat73.variables(source)
    for dialect in (otb_export, demuse, muedit):
        if dialect.matches(variables):
            return list(dialect.groups_of(variables))
    return plain.groups_of(variables)

"""MAT files, whoever wrote them."""

from myoarray._io.contents import Group, Source
from myoarray._io.formats import mat5, otb_export, plain


def groups(source: Source) -> list[Group]:
    variables = mat5.variables(source)
    if otb_export.matches(variables):
        return otb_export.groups_of(variables)
    return plain.groups_of(variables)

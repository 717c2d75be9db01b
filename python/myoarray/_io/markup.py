"""XML headers, parsed without entities."""

from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from myoarray._io import limits
from myoarray._io.archives import Member
from myoarray._io.contents import damaged


def parse_xml(data: bytes | str) -> Element:
    try:
        root: Element = fromstring(data, forbid_dtd=True)
    except DefusedXmlException:
        raise damaged("an XML header declares a DTD or entities, which are not expanded") from None
    except (ParseError, ValueError, LookupError):
        raise damaged("an XML header is malformed") from None
    return root


def xml_member(member: Member) -> Element:
    limits.check_header_size("An XML member", member.size)
    return parse_xml(member.open().read())


def text_of(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()

"""Numbers and phrases as the page prints them."""

import math

MISSING = "\N{EN DASH}"


def number(value: float | None, decimals: int = 2, *, signed: bool = False) -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    return f"{value:{'+' * signed}z.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def interval(ends: tuple[float, float], decimals: int = 2) -> str:
    if not math.isfinite(ends[0]):
        return ""
    return " to ".join(number(end, decimals, signed=True) for end in ends)


def in_ascii(text: str) -> str:
    """Numbers as any terminal can show them."""
    return text.replace("\N{MINUS SIGN}", "-").replace(MISSING, "-")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def sentence(phrase: str) -> str:
    return phrase[:1].upper() + phrase[1:].removesuffix(".") + "."

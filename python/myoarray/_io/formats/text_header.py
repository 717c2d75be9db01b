"""What the text above a table says: the rate, the unit, and each column's name."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from myoarray._io.channels import SHORTEST_ARRAY, Channel, is_auxiliary, is_named_emg
from myoarray._io.clocks import seconds_per
from myoarray._io.contents import microvolts_per
from myoarray._io.facts import LEAST_GUESSED_HZ, Fact, Facts, Trust, doubted, loose_rate, stated
from myoarray._io.formats.text_table import Table
from myoarray._io.formats.vendor_text import rate_of_interval

_AMOUNT = r"\d{1,9}(?:[.,]\d+)?(?:e[+-]?\d{1,3})?"
_GROUPED = r"[1-9]\d{0,2}[ '.,]\d{3}(?!\d)"
_SAMPLING = (
    r"(?:sampl\w{1,3}|acquisition|scan)[ _-]?(?:rate|freq\w*\.?)|fs(?:amp(?:le)?)?"
    r"|s(?:rate|freq)|(?:sampled|digiti[sz]ed) at"
    r"|(?P<anew>(?:(?:re|down|up)-?sampled|decimated) (?:at|to|rate))"
    r"|samples?[ _]?(?:per[ _]?|/)s(?:ec(?:ond)?)?|abtast(?:rate|frequenz)"
    r"|fr\w+ d\w?[ '](?:.chantillonnage|campionamento|muestreo)"
)
_INTERVAL = r"(?:sampl\w{1,3}[ _]?)(?:interval|period)|interval|delta[ _]?t|dt"
_SETTING = re.compile(
    rf"(?<![a-z])(?:(?P<sampling>{_SAMPLING})|(?P<interval>{_INTERVAL})|(?P<bare>frequency|rate))"
    r"(?:[ _(\[]+(?:in )?(?P<early>k?hz|1/s|[mu\u03bc]?s)[)\]]?)?"
    r"(?: ?\((?P<of>[^\d()\n]{1,20})\))?(?P<gap>[\s:=,;|\"]{1,80})"
    rf"(?:(?P<grouped>{_GROUPED}(?![ \t]*k|e))(?:[.,]0+\b)?|(?P<amount>{_AMOUNT}))"
    r"[ \t,;]?(?P<late>k(?:hz|sps|s/s)|[mu\u03bc]?s(?:ec)?\b)?",
    re.I,
)
_OTHER_CLOCK = re.compile(
    r"video|camera|frame|motion|kinemat|orientation|display|stim|filter", re.I
)
_RESAMPLING = re.compile(r"(re|down|up)-?sampl|decimat", re.I)
_OF_THE_DEVICE = re.compile(r"\b(orig(inal)?|native|hardware|(max|min)(imum|imal)?)(?![a-z])", re.I)
_SIGNAL = re.compile(r"analog\w*|data|signal|recording|adc", re.I)
_STATED_UNIT = re.compile(r"\bunits?[ \t:=,;|\"]+([^\s,;\"]{0,5}(?:v|volts?))\b", re.I)
_DELSYS_SIGNAL = re.compile(
    r"Label: (.{1,200}?) Sampling frequency: (\S+) Number of points: (\d{1,12}) .{0,99}?Unit: (\S+)"
)
_LONGEST_NAME = 40  # letters beside a setting that can qualify it


def rate_in(table: Table) -> Facts[float]:
    """From lines such as ``Sampling rate: 2 kHz``, but not ``Low-pass frequency: 500 Hz``."""
    text = _DELSYS_SIGNAL.sub("", table.preamble)
    is_resampled = bool(_RESAMPLING.search(text))
    of_emg: Facts[float] = ()
    others: Facts[float] = ()
    for found in _SETTING.finditer(text):
        line = text[max(0, found.start() - _LONGEST_NAME) : found.start()].rpartition("\n")[2]
        before = re.split(r"[,;\t|:=(]", line)[-1].strip(" #%/\"'_-*")
        before = f"{before} {found['of'] or ''}".strip()
        after = re.split(r"[,;\t|\n]", text[found.end() : found.end() + _LONGEST_NAME])[0]
        is_firm = bool(found["sampling"]) or found[0].lower().startswith("sampl")
        if "\n" in found["gap"] and (line.strip(' #%"') or not is_firm):
            continue  # a heading among others, above some other column's number
        if is_auxiliary(after) or (not is_firm and re.search(r"(?i)(?!hz)\b[a-z]{3}", after)):
            continue  # "100 Hz (force)", "115200 baud"
        # A rate from before resampling, or one that the device could reach, may not be the table's.
        is_own = bool(found["anew"]) or not (is_resampled or _OF_THE_DEVICE.search(before))
        if is_named_emg(before):
            of_emg += _rate(found, table.separator, is_firm=is_own)
        elif is_firm and not (is_auxiliary(before) or _OTHER_CLOCK.search(before)):
            others += _rate(found, table.separator, is_firm=is_own)
        elif not is_firm and (not (line.strip(' #%"') or found["of"]) or _SIGNAL.fullmatch(before)):
            others += _rate(found, table.separator, is_firm=False)
    facts = of_emg + others if is_resampled else of_emg or others
    firm = {fact.value for fact in facts if fact.value and fact.trust == Trust.STATED}
    if len(rates := sorted(firm or {fact.value for fact in facts if fact.value})) > 1:
        listed = " and ".join(f"{rate:g}" for rate in rates[:4])
        return doubted("its header", f"its header names several rates, {listed} Hz")
    return facts


def _rate(found: re.Match[str], separator: str | None, *, is_firm: bool) -> Facts[float]:
    """``2,048`` and ``2.048`` are 2048: no EMG is sampled at two hertz."""
    amount, unit = found["amount"] or found["grouped"], found["late"] or found["early"] or ""
    if found["grouped"] and not found["interval"]:
        whole, part = amount[:-4], amount[-3:]
        is_decimal = unit.lower().startswith("k") or (len(whole) == 3 and amount[3] in ".,")
        amount = f"{whole}.{part}" if is_decimal else whole + part
    elif separator == "," and "," in found["gap"]:
        amount = amount.partition(",")[0]  # the rest is the next cell
    number = float(re.sub("[ ']", "", amount).replace(",", "."))
    key = found["sampling"] or found["interval"] or found["bare"]
    origin = "its header" if is_firm else f"the line {key!r} of its header"
    trust = Trust.STATED if is_firm else Trust.GUESSED
    if not found["interval"]:
        fs_hz = number * (1000 if unit.lower().startswith("k") else 1)
        return loose_rate(fs_hz, origin, trust) if is_firm or fs_hz >= LEAST_GUESSED_HZ else ()
    if not 1e-12 < number < 1e12:
        return ()
    fact = rate_of_interval(re.sub("[ ']", "", amount), seconds_per(unit or found["of"] or "") or 1)
    return loose_rate(fact.value or 0, origin, trust, fact.tolerance)


def unit_in(table: Table) -> Facts[str]:
    units = [unit for unit in _STATED_UNIT.findall(table.preamble) if microvolts_per(unit)]
    implied = "uV" if table.preamble.startswith("%OpenBCI") else None
    return stated(units[0], "its header") if units else stated(implied, "its format")


def columns_of(table: Table) -> list[Channel]:
    """``samples`` is the count that the header declares, if it does."""
    delsys = {label: facts for label, *facts in _DELSYS_SIGNAL.findall(table.preamble)}
    letters = {name for cells in table.headers if len(name := "".join(cells)) == 1}
    is_lettered = len(letters) >= SHORTEST_ARRAY  # among S, T and U, V is a name and no unit
    columns = []
    for index, cells in enumerate(table.headers):
        rates = [re.fullmatch(rf"({_AMOUNT})\s*(k?)hz", cell, re.I) for cell in cells]
        rate = next((_hertz(*found.groups()) for found in rates if found), ())
        names = [cell for cell in cells if not re.fullmatch(rf"{_AMOUNT}\s*(k?hz|s)", cell, re.I)]
        column = Channel(index, *_label_and_unit(names), rate=rate)
        if is_lettered and not column.label:
            column = Channel(index, column.unit, rate=rate)
        if cells and cells[-1] in delsys:
            amount, declared, unit = delsys[cells[-1]]
            rate = _hertz(amount, "") if re.fullmatch(_AMOUNT, amount, re.I) else ()
            column = Channel(index, cells[-1], unit, rate=rate, samples=int(declared))
        if index in table.times_of_day:
            column = replace(column, label=f"{column.label} time".strip(), unit="s")
        columns.append(column)
    return _opensignals(table.preamble, len(columns)) or columns


def _hertz(amount: str, kilo: str) -> Facts[float]:
    if re.fullmatch(r"\d{1,2}[.,]\d{3}", amount) and not kilo:
        return ()  # a sensor beside the EMG may run at two hertz or at two thousand
    rate = float(amount.replace(",", ".")) * (1000 if kilo else 1)
    return stated(rate if 0 < rate < 1e9 else None, "its header")


def _label_and_unit(cells: Sequence[str]) -> tuple[str, str]:
    """From ``EMG 1 (mV)``, ``emg1_uV``, ``EMG 1 / mV``, or a unit in a row of its own."""
    label = " ".join(cell.rstrip(":= ") for cell in cells[-2:])[:200]
    if found := re.search(r"\s*[(\[{<]\s*(?:in )?([^()\[\]]*?[^\d\s()\[\]])\s*[)\]}>]$", label):
        return label[: found.start()], found[1]
    for found in re.finditer(r"\s*[(\[]\s*([^()\[\]]+?)\s*[)\]]", label):
        if microvolts_per(found[1]):
            return (label[: found.start()] + label[found.end() :]).strip(), found[1]
    # R and MATLAB turn "ch1 (mV)" into "ch1..mV." and "ch1_mV_".
    found = re.search(r"(?:^|[\s_/,]+|\.\.)([^\s_/,.]+)[._]?$", label)
    if found and microvolts_per(found[1]):
        return label[: found.start()], found[1]
    return label, ""


def _opensignals(preamble: str, width: int) -> list[Channel]:
    """The second line is JSON, which names each device's columns and which are sensors."""
    first, _, rest = preamble.partition("\n")
    columns: list[Channel] = []
    if "OpenSignals" in first:
        with suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError):
            for device in json.loads(rest.partition("\n")[0].lstrip("# ")).values():
                sensors = dict(zip(device["label"], device.get("sensor", ()), strict=False))
                for name in device["column"][:width]:
                    is_other = name not in device["label"] or is_auxiliary(sensors.get(name, ""))
                    role = Fact(False, "its header") if is_other else None
                    columns.append(Channel(len(columns), str(name), is_emg=role))
    return columns if len(columns) == width else []

"""The signs and units that are written beside a number: 10.2%, $10.2, 10.2 mg/L."""

from __future__ import annotations

import re

_CURRENCY = r"(?:[A-Z]{0,2}[$¢£¥₠-₿]|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|INR|[SDN][EKO]K|kr\.?|zł)"
_METRIC = r"[pnuµμmcdhkMGT]?(?:m|g|s|[lL]|mol|Hz|Pa|bar|Wh?|V|A|J|N|i?B|bps|Sv|Bq|Ω)"
_OTHER = (
    r"[%‰]|[°º] ?[CF]?|[℃℉CFKkM]|bn|pp[mb]?|dBm?|rpm|bpm|psi|mmHg|NTU|mph|lbs?|oz|ft|in|mi|t|"
    r"secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?"
)
_SIMPLE = rf"(?:{_CURRENCY}|{_METRIC}|{_OTHER})(?:[²³]|\^?[23])?"
_WITH_UNIT = re.compile(
    rf"(?P<sign>[-+\N{{MINUS SIGN}}]?)(?P<before>{_CURRENCY}|%)?\s*"
    rf"(?P<number>[-+\N{{MINUS SIGN}}]?[.,]?\d(?:[\d.,'\s]*\d)?(?:[eE][-+]?\d+)?)"
    rf"\s*(?P<after>{_SIMPLE}(?:/{_SIMPLE})*)?"
)
_LONGEST = 60  # characters of a number with its unit


def without_unit(cell: str) -> tuple[str, str]:
    """The number and the unit; or the cell and "", if it holds no known unit."""
    text = cell.strip()
    owed = text[:1] + text[-1:] == "()"  # accountants write -$5 as ($5)
    match = (
        _WITH_UNIT.fullmatch("-" + text[1:-1] if owed else text) if len(text) < _LONGEST else None
    )
    if match is None or not (match["before"] or match["after"]):
        return cell, ""
    if owed and not re.search(_CURRENCY, text):
        return cell, ""
    return match["sign"] + match["number"], (match["before"] or "") + (match["after"] or "")

"""The user's units as NetCDF attributes. CF takes only what UDUNITS can read."""

import re

# A part of UDUNITS that means what people mean by it. It would take C for coulombs, ppt for parts
# per trillion and a for an area, and xarray would turn "days" into durations, so those stay text.
_PREFIXED = r"(?:[pnuµμmcdhkMG]?(?:m|g|s|l|L|mol|Pa|bar|W|Wh|J|N|S|V|Bq|Sv|Gy|Hz)|[kMG]?t)"
_PLAIN = (
    r"K|kelvin|°C|°F|degC|degF|degrees?_(?:Celsius|Fahrenheit)|[Cc]elsius|[Ff]ahrenheit|degrees?"
    r"|%|percent|ppmv?|ppbv?|ha|hectares?|acres?|min|h|hr|hour|d|day|week|month|yr|year"
    r"|in|inch(?:es)?|ft|foot|feet|miles?|lb|knots?|tonnes?|(?:kilo|centi|milli)?met(?:re|er)s?"
)
_FACTOR = rf"(?:{_PLAIN}|{_PREFIXED})(?:\^?-?[1-9]|[²³])?"
_UDUNITS = re.compile(rf"(?:1|{_FACTOR})(?:(?: ?/ ?| per |[ .*·]){_FACTOR})*")


def unit_attributes(units: str | None, per: str | None = None) -> dict[str, str]:
    """`units` if CF knows them, or else `units_text`. `per` is a unit of time to divide by."""
    if not units:
        return {}
    if not _UDUNITS.fullmatch(units):
        return {"units_text": f"{units} per {per}" if per else units}
    if per and not _UDUNITS.fullmatch(per):
        return {"units_text": f"{units} per {per}"}
    return {"units": f"{units}/{per}" if per else units}

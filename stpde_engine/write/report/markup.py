"""HTML built so that text stays text: only `Markup` is written unescaped."""

import math
from collections.abc import Iterable, Sequence
from html import escape

from ...core.wording import MOST_DECIMALS, with_power


class Markup(str):
    """Text that is already HTML."""


def join(parts: Iterable[object]) -> Markup:
    return Markup("".join(p if isinstance(p, Markup) else escape(str(p)) for p in parts))


def tag(name: str, *children: object, **attributes: object) -> Markup:
    """An element. In attribute names, `class_` stands for `class` and `a_b` for `a-b`."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(str(value))}"'
        for key, value in attributes.items()
    )
    if name == "img":
        return Markup(f"<img{written}>")
    return Markup(f"<{name}{written}>{join(children)}</{name}>")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Markup:
    """A table whose first column names the rows."""
    head = tag("tr", *(tag("th", name, scope="col") for name in header))
    body = (
        tag("tr", tag("th", name, scope="row"), *(tag("td", cell) for cell in cells))
        for name, *cells in rows
    )
    return tag("div", tag("table", tag("thead", head), tag("tbody", *body)), class_="scroll")


def section(heading: str, *children: Markup, **attributes: str) -> Markup:
    return tag("section", tag("h2", heading), *children, **attributes)


def panels(figures: Iterable[Markup], kind: str = "") -> Markup:
    """Figures side by side, in as many columns as fit."""
    return tag("div", *figures, class_=f"panels {kind}".strip())


def figure(picture: Markup, caption: str) -> Markup:
    return tag("figure", picture, tag("figcaption", caption))


def number(value: float | None, digits: int = 3, like: float | None = None) -> str:
    """`value` to about `digits` significant figures, or to as many decimals as `like` gets."""
    if value is None or not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    magnitude = math.floor(math.log10(abs(like if like and math.isfinite(like) else value)))
    if -MOST_DECIMALS < magnitude < 9:
        text = f"{value:z,.{max(digits - 1 - magnitude, 0)}f}"
    else:
        text = with_power(f"{value:.{digits - 1}e}")
    return text.replace("-", "−")

"""Even choices that need no random numbers."""

import numpy as np

from .arrays import Floats, Ints, Mask
from .pairs import pair_order

_GOLDEN = (5**0.5 - 1) / 2


def golden(index: Ints | int) -> Floats:
    """Numbers from zero to one, of which any run is spread evenly: a Kronecker sequence."""
    return (0.5 + np.multiply(index, _GOLDEN)) % 1


def evenly(count: int, most: int) -> Ints:
    """At most so many of the numbers below `count`, at steps that no cycle falls in with."""
    numbers = np.arange(count)
    return numbers if most >= count else np.sort(np.argpartition(golden(numbers), most)[:most])


def compact_groups(
    place: Floats, members: Ints, size: int, wanted: Mask | None = None
) -> list[Ints]:
    """Of at most `size` members and nearly all full, by halving along the longest axis.

    If only some are `wanted`, the others need not be compact.
    """
    count = -(-len(members) // size)
    if count <= 1:
        return [members]
    if wanted is not None and not wanted.any():
        return np.array_split(members, count)
    own = place[members].T.copy()
    members = members[pair_order(own[np.ptp(own, axis=1).argmax()], members)]
    halves = np.split(members, [len(members) * (count // 2) // count])
    masks = (None, None) if wanted is None else np.split(wanted, [count // 2])
    return [
        group
        for half, mask in zip(halves, masks, strict=True)
        for group in compact_groups(place, half, size, mask)
    ]

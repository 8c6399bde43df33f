"""Shapes as compact text, for the JSON in a model file."""

import base64
import zlib

import shapely

from ...core.arrays import Shapes


def pack_shapes(shapes: Shapes) -> str:
    whole = shapely.GeometryCollection([shapely.Point() if s is None else s for s in shapes])
    return base64.b64encode(zlib.compress(whole.wkb, 1)).decode()


def unpack_shapes(text: str) -> Shapes:
    return shapely.get_parts(shapely.from_wkb(zlib.decompress(base64.b64decode(text))))

"""Colour ramps that stay readable with colour blindness, and images drawn in them."""

import base64
import struct
import zlib

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...core.arrays import Floats

Ramp = tuple[str, ...]

VIRIDIS = ("440154", "472d7b", "3b528b", "2c728e", "21918c", "28ae80", "5ec962", "addc30", "fde725")
PURPLES = ("f3f0f7", "cfc8e2", "a394c8", "7553a6", "3f007d")
BLUE_RED = ("2166ac", "67a9cf", "d1e5f0", "f7f7f7", "fddbc7", "ef8a62", "b2182b")
BLUE, ORANGE, GREY = "#1f6aa5", "#d55e00", "#6b7280"
SHADES = 255  # the palette's last entry is transparent


def shades(ramp: Ramp, fractions: ArrayLike) -> list[str]:
    """The CSS colours at these fractions of the way along the ramp."""
    return ["#" + colour.tobytes().hex() for colour in _channels(ramp, fractions)]


def png_address(ramp: Ramp, fractions: Floats) -> str:
    """A `data:` address of an image with a pixel for each fraction, transparent at NaN."""
    levels = np.rint(np.clip(fractions, 0, 1) * (SHADES - 1))
    pixels = np.nan_to_num(levels, nan=SHADES).astype(np.uint8)
    height, width = pixels.shape
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 8, 3, 0, 0, 0),
        b"PLTE": _channels(ramp, np.linspace(0, 1, SHADES)).tobytes() + bytes(3),
        b"tRNS": b"\xff" * SHADES + b"\0",
        b"IDAT": zlib.compress(np.pad(pixels, ((0, 0), (1, 0))).tobytes()),
        b"IEND": b"",
    }
    image = b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        for kind, body in chunks.items()
    )
    return "data:image/png;base64," + base64.b64encode(image).decode()


def _channels(ramp: Ramp, fractions: ArrayLike) -> NDArray[np.uint8]:
    stops = np.array([list(bytes.fromhex(colour)) for colour in ramp])
    at, positions = np.asarray(fractions, dtype=float), np.linspace(0, 1, len(ramp))
    mixed = [np.interp(at, positions, channel) for channel in stops.T]
    return np.rint(np.column_stack(mixed)).astype(np.uint8)

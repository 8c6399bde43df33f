"""Run by the engine's Python: joins a folder of PNG frames into a GIF."""

import sys
from collections import Counter
from pathlib import Path

from PIL import Image

SECONDS, FASTEST, SLOWEST = 12, 80, 800  # the whole; and one frame, in milliseconds


def shared_palette(paths: list[Path]) -> Image.Image:
    """One palette for all frames, or the legend would flicker: greys, and the maps' colours."""
    counts: Counter[tuple[int, ...]] = Counter()
    for path in paths[:: len(paths) // 12 + 1]:
        frame = Image.open(path).convert("RGB")
        counts.update({rgb: n for n, rgb in frame.getcolors(frame.width * frame.height)})
    # Each counts once, so that the rare ends of the scale are kept as well as its middle.
    common = [level for rgb, _ in counts.most_common(1000) for level in rgb]
    swatches = Image.frombytes("RGB", (len(common) // 3, 1), bytes(common))
    greys = [level for level in range(0, 256, 17) for _ in "RGB"]
    palette = Image.new("P", (1, 1))
    palette.putpalette(greys + swatches.quantize(239).getpalette()[: 239 * 3])
    return palette


def main(folder: str, target: str) -> None:
    paths = sorted(Path(folder).glob("*.png"))
    palette = shared_palette(paths)
    first, *rest = (
        Image.open(path).convert("RGB").quantize(palette=palette, dither=Image.Dither.NONE)
        for path in paths
    )
    duration = min(max(1000 * SECONDS // len(paths), FASTEST), SLOWEST)
    first.save(target, save_all=True, append_images=rest, duration=duration, loop=0)


if __name__ == "__main__":
    main(*sys.argv[1:])

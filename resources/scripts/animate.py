"""Run by the engine's Python: joins a folder of PNG frames into a GIF."""

import sys
from pathlib import Path

from PIL import Image

SECONDS, FASTEST, SLOWEST = 12, 80, 800  # the whole; and one frame, in milliseconds


def shared_palette(paths: list[Path]) -> Image.Image:
    """One palette for all frames, or the legend would flicker."""
    samples = [Image.open(path).convert("RGB") for path in paths[:: len(paths) // 12 + 1]]
    width, height = samples[0].size
    strip = Image.new("RGB", (width, height * len(samples)))
    for index, sample in enumerate(samples):
        strip.paste(sample, (0, index * height))
    return strip.quantize(255, Image.Quantize.MAXCOVERAGE)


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

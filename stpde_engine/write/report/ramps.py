"""Colours that stay readable with colour blindness. The plugin's maps use the same ones."""

# Even samples of matplotlib's perceptually uniform maps (CC0), and ColorBrewer's RdBu.
VIRIDIS = "440154 472d7b 3b528b 2c728e 21918c 28ae80 5ec962 addc30 fde725"
MAGMA_REVERSED = "fcfdbf fec287 fb8761 e55064 b5367a 812581 4f127b 1c1044"
BLUE_TO_RED = "2166ac 67a9cf d1e5f0 f7f7f7 fddbc7 ef8a62 b2182b"

# By the code in patterns.nc, in the order of the legend.
HOT_SPOTS = {
    3: "8e0f26",
    2: "d6604d",
    1: "f4a582",
    4: "fddbc7",
    0: "f2f2f2",
    -4: "d1e5f0",
    -1: "92c5de",
    -2: "4393c3",
    -3: "0b3d78",
}
VERDICT_COLOURS = {1: "b2182b", 0: "f2f2f2", -1: "2166ac"}

BLUE, ORANGE, GREY = "#1f6aa5", "#d55e00", "#6b7280"
INK, RULE, NO_DATA = "#1f2933", "#e5e7eb", "#d9dce1"

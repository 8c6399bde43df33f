"""Sizes far above real use, past which a job is refused before it fills the memory."""

from dataclasses import dataclass

from .errors import InputError


@dataclass(frozen=True)
class Limit:
    things: str
    most: int
    bytes_each: float  # a rough cost, for the message only
    resource: str = "memory"

    def check(self, count: float, cure: str) -> None:
        """Refuse `count` things if they are too many. `cure` says what to change."""
        if count > self.most:
            cost = in_bytes(count * self.bytes_each)
            raise InputError(
                f"This job needs about {count:,.0f} {self.things}, and the limit is {self.most:,}. "
                f"It would take about {cost} of {self.resource}. {cure}"
            )


ROWS = Limit("rows", 20_000_000, 1_500)
MESH_NODES = Limit("mesh nodes", 1_000_000, 20_000)
NETWORK_NODES = Limit("mesh nodes on the network", 300_000, 30_000)
KNOTS = Limit("time knots", 10_000, 2_000_000)
MESH_KNOTS = Limit("time knots in the mesh solver", 4_000, 3_000_000)
UNKNOWNS = Limit("unknowns (mesh nodes times time knots)", 200_000_000, 400)
MAP_CELLS = Limit("cells in each map", 400_000_000, 16)
MAP_TIMES = Limit("times to map", 50_000, 2_000_000, "disk space")
CUBE_CELLS = Limit("cells in all the maps", 100_000_000_000, 16, "disk space")
PERIOD_TIMES = Limit("times to summarise", 10_000, 100_000)
FEATURES = Limit("features (areas times their times)", 1_000_000, 1_200)
DESIGN_STATIONS = Limit("stations in a design", 3_000, 600_000)
CANDIDATES = Limit("candidates", 20_000, 100_000)
SCANNED_CELLS = Limit("places times periods under test", 500_000, 6_000)
CELLS_IN_MEMORY = Limit("cells in memory", 1_000_000_000, 16)


def in_bytes(count: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if count < 1000:
            return f"{count:.0f} {unit}"
        count /= 1000
    return f"{count:,.0f} TB"

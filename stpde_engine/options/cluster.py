"""Options that say where the work runs."""

from dataclasses import dataclass

from .declare import option


@dataclass(frozen=True)
class ClusterOptions:
    scheduler: str | None = option(
        "text",
        "Dask scheduler",
        "The address of a running Dask cluster to share the work with, such as "
        "tcp://127.0.0.1:8786. By default this computer does it all.",
    )

"""`python -m stpde_engine` is the `stpde` command."""

import sys

from .commands.cli import main

if __name__ == "__main__":
    sys.exit(main())

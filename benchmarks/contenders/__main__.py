"""MODULE.FUNCTION SETTINGS FOLDER"""

import sys

from .run import run

run(*sys.argv[1:])

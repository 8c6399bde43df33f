"""Starts a real QGIS, and has it run the scenarios of in_qgis/."""

import contextlib
import json
import os
import socket
import subprocess
from pathlib import Path

SCENARIOS = Path(__file__).parent / "in_qgis"
# The folder of the QGIS to test. Its Python must come first on the path.
PROGRAMS = os.environ.get("STPDE_QGIS", "/usr/bin")
# Keeps QGIS from looking for news, fonts and updates.
OFFLINE = """\
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
httpsfeedqgisorg\\disabled=true
[app]
plugin_installer\\checkOnStart=false
[fonts]
downloadMissingFonts=false
[plugins]
automatically-check-for-updates=false
"""


def qgis_environment(home):
    """QGIS's own Python, no screen, and a time zone that shows any mix-up with UTC."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "VIRTUAL_ENV"))}
    return kept | {
        "PATH": f"{PROGRAMS}:/usr/bin:/bin",
        "LC_ALL": "C.UTF-8",
        "TZ": "Pacific/Auckland",
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_CUSTOM_CONFIG_PATH": str(home),
        "PYTHONDONTWRITEBYTECODE": "1",
    }


def start_screen():
    """A virtual screen and its name. The desktop of 3.22 crashes on Qt's offscreen platform."""
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1600x1000x24", "-nolisten", "tcp"]
    screen = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    with screen.stdout:
        return screen, f":{screen.stdout.readline().strip()}"


class Desktop:
    """A QGIS window on a new, empty profile in `home`."""

    def __init__(self, home):
        self.home, self.log = home, home / "qgis.log"
        home.mkdir(parents=True, exist_ok=True)
        (home / "offline.ini").write_text(OFFLINE)
        self.channel, theirs = socket.socketpair()
        self.channel.settimeout(900)
        self.replies = self.channel.makefile()
        command = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", home]
        command += ["--globalsettingsfile", home / "offline.ini", "--code", SCENARIOS / "serve.py"]
        told = {"STPDE_CHANNEL": str(theirs.fileno()), "STPDE_SCENARIOS": str(SCENARIOS)}
        self.screen, display = start_screen()
        told |= {"DISPLAY": display, "QT_QPA_PLATFORM": "xcb"}
        with theirs, self.log.open("w") as log:
            self.process = subprocess.Popen(
                command,
                env=qgis_environment(home) | told,
                pass_fds=[theirs.fileno()],
                stdout=log,
                stderr=log,
                cwd=home,
            )

    def run(self, module, function, *paths):
        """Call a scenario. Its failure, or any exception in a slot meanwhile, fails the test."""
        request = {"module": module, "function": function, "paths": list(map(str, paths))}
        reply = ""
        with contextlib.suppress(ConnectionError):
            self.channel.sendall(json.dumps(request).encode() + b"\n")
            reply = self.replies.readline()
        assert reply, f"QGIS ended:\n{self.log.read_text()[-20_000:]}"
        answer = json.loads(reply)
        assert not answer["errors"], "\n".join(answer["errors"])
        return answer["value"]

    def close(self):
        self.replies.close()
        self.channel.close()
        try:
            return self.process.wait(60)
        finally:
            self.process.kill()
            self.screen.terminate()
            self.screen.wait()

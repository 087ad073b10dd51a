"""Why a serial port does not open."""

import os
from pathlib import Path


def trouble_with(path: str) -> str:
    if not Path(path).exists():
        return f"{path} does not exist. Check the cable, and look in /dev/serial/by-id"
    if not os.access(path, os.R_OK | os.W_OK):
        return f"{path} may not be used. Add this user to the group 'dialout'"
    return f"{path} cannot be opened. Check that it is a serial port, and that no other program uses it"

"""What the benchmarks share: they run the command line, as a user would."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

EXAMPLES = Path(__file__).parent.parent / "config" / "examples"


def hems(*arguments: object) -> Any:
    command = [sys.executable, "-m", "hems", *map(str, arguments), "--json"]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def reference_cases() -> Path:
    if "HEMS_REFERENCE_DIR" not in os.environ:
        sys.exit("Set HEMS_REFERENCE_DIR to the folder that holds cases/.")
    return Path(os.environ["HEMS_REFERENCE_DIR"]) / "cases"

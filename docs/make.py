"""Remake what the docs take from the program: the option reference, and the README's screen and picture."""

import os
import re
import subprocess
import sys
from pathlib import Path

from realdft_cli.cli.group import COMMANDS

ROOT = Path(__file__).parent.parent
SCREEN = "analyze sample_signals/two_tones.wav"


def realdft(arguments: str, columns: int) -> str:
    env = os.environ | {"COLUMNS": str(columns), "LINES": "22", "LC_ALL": "C.UTF-8", "TERM": "xterm"}
    command = [sys.executable, "-m", "realdft_cli", *arguments.split()]
    return subprocess.check_output(command, cwd=ROOT, env=env, encoding="utf-8")


def reference() -> str:
    page = "# Option reference\n\nMade from `--help` by `python docs/make.py`.\n"
    for command in ("", *COMMANDS):
        page += f"\n## {f'realdft {command}'.strip()}\n\n```text\n{realdft(f'{command} --help', 102)}```\n"
    return page


def readme() -> str:
    screen = (
        f"<!-- screen -->\n```text\n$ realdft {SCREEN}\n{realdft(f'{SCREEN} --format table', 80)}```\n<!-- /screen -->"
    )
    text = (ROOT / "README.md").read_text("utf-8")
    return re.sub(r"<!-- screen -->.*<!-- /screen -->", lambda _: screen, text, flags=re.DOTALL)


if __name__ == "__main__":
    (ROOT / "docs/reference.md").write_text(reference(), "utf-8")
    (ROOT / "README.md").write_text(readme(), "utf-8")
    realdft("basis --of sample_signals/sixteen_points.csv -o docs/waves.png", 80)

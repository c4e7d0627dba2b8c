"""A program that was written against a release prints the same today."""

import os
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent


def test_the_first_release_s_program(tmp_path):
    env = {name: value for name, value in os.environ.items() if not name.startswith("LEXIFLEET_")} | {"PYTHONUTF8": "1"}
    run = subprocess.run([sys.executable, HERE / "program.py"], cwd=tmp_path, env=env, capture_output=True, check=True)
    assert run.stdout.decode() == (HERE / "kept/program.out").read_text("utf-8")

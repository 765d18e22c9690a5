"""Installs plugin packages into a folder of their own, with no network."""

import os
import subprocess
import sys


def install(target, *packages):
    """Give the environment of a process that has the packages."""
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    run({}, "-m", "pip", "install", "--no-cache-dir", *offline, "--target", target, *packages)
    return {"PYTHONPATH": str(target)}


def run(environment, *arguments, cwd=None):
    """Run Python, which must succeed, and give its output."""
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(
        command, env=os.environ | environment, cwd=cwd, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout

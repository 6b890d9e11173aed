"""Keeps every test, and every process that it starts, from building an S3 client."""

import os
import sys
from pathlib import Path

FOLDER = str(Path(__file__).parent)


def hide_obstore():
    assert "obstore" not in sys.modules
    sys.path.insert(0, FOLDER)
    os.environ["PYTHONPATH"] = os.pathsep.join([FOLDER, *_other_paths()])


def path_with_obstore():
    """The PYTHONPATH of a process in the S3 server's network namespace."""
    return os.pathsep.join(_other_paths())


def _other_paths():
    paths = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    return [path for path in paths if path not in ("", FOLDER)]

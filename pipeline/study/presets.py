"""The choices that are packaged for each group of the config, such as `cluster=slurm`."""

from importlib.resources import files

import yaml

from .config import Config

PACKAGE = "leasepm.conf"


def packaged_presets(group: str) -> dict[str, Config]:
    """Return each preset of a group, by its name."""
    return {
        file.name.removesuffix(".yaml"): yaml.safe_load(file.read_text(encoding="utf-8"))
        for file in sorted((files(PACKAGE) / group).iterdir(), key=lambda file: file.name)
        if file.name.endswith(".yaml") and not file.name.startswith(".")
    }

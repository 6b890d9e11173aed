"""Turns the errors of Hydra and OmegaConf into messages that name the cause and a remedy."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import yaml
from hydra.errors import HydraException, MissingConfigException
from omegaconf.errors import GrammarParseError, InterpolationResolutionError, OmegaConfBaseException

from leasepm_core import InputError
from leasepm_core.errors import did_you_mean

from .presets import packaged_presets


@contextmanager
def plain_errors() -> Iterator[None]:
    """Raise an InputError for whatever Hydra refuses within the block."""
    try:
        yield
    except MissingConfigException as error:
        group, _, name = (error.missing_cfg_file or "").rpartition("/")
        if group and error.options:
            hint = did_you_mean(name, error.options)
            raise InputError(f"there is no {group} called '{name}'. {hint}") from None
        raise InputError(str(error).splitlines()[0]) from None
    except UnicodeDecodeError:
        raise InputError(
            "a file in --config-dir is not UTF-8. Save it so, or pass it as a study file."
        ) from None
    except RecursionError:
        raise InputError(
            "the config is nested too deeply. Check its brackets and its ${...} references."
        ) from None
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        raise InputError(_explain(error)) from None


def _explain(error: Exception) -> str:
    text = str(error)
    if match := re.match(r"Could not override 'cluster\.(?P<key>[^']*)'", text):
        return _unknown_cluster_key(match["key"])
    if match := re.match(r"Could not override '(?P<axis>grid\.\w+)\.(?P<field>\w+)", text):
        return (
            f"{match['axis']} has no '{match['field']}' to change. Give the whole axis, as in"
            f' "{match["axis"]}={{start: 2, stop: 4, step: 0.5}}".'
        )
    cause = error.__cause__ if isinstance(error, HydraException) else error
    if isinstance(cause, InterpolationResolutionError | GrammarParseError):
        return (
            f"cannot work out {cause.full_key or 'a value'}: {str(cause).splitlines()[0]}. In a"
            " config, ${KEY} stands for the value of another key. Correct the key or, if this is"
            " a path, check that it exists or choose a name without ${."
        )
    return " ".join(text.split("\n\n")[0].split())


def _unknown_cluster_key(key: str) -> str:
    clusters = packaged_presets("cluster")
    owners = [f"cluster={name}" for name, keys in clusters.items() if key in keys]
    if owners:
        return f"this cluster has no key 'cluster.{key}'. It belongs to {' or '.join(owners)}."
    hint = did_you_mean(key, sorted({known for keys in clusters.values() for known in keys}))
    return (
        f"unknown key 'cluster.{key}'. {hint} To pass it to the cluster class, write"
        f" +cluster.{key}=..."
    )

"""Runs Hydra on the packaged config, a study file and overrides."""

import io
import os
import re
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from importlib.resources import as_file, files
from itertools import pairwise
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.singleton import Singleton
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException, MissingConfigException
from hydra.version import VersionBase
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from leasepm_core import InputError
from leasepm_core.errors import did_you_mean

from ..text.progress import note
from .axes import CALL
from .config import GROUPS, NamedConfig, check_top_level
from .overrides import OVERRIDE, quoted, rewrite, split
from .user_configs import PACKAGE, check_user_configs
from .yaml_file import read_yaml

_VERSION_BASE: Any = {"version_base": "1.3"} if hydra.__version__.startswith("1.3.") else {}


def run_hydra(
    check: Callable[[list[NamedConfig]], object],
    run: Callable[[list[NamedConfig]], None],
    words: Sequence[str],
    flags: Sequence[str],
) -> None:
    """Call `run` with the one job, or with all jobs of a multirun.

    `words` are overrides and at most one study file; `flags` are Hydra's own. A launcher plug-in
    calls `run` itself, a job at a time, wherever it starts them, so `check` first sees them all.
    """
    paths = [Path(w) for w in words if not OVERRIDE.fullmatch(w) or os.path.isfile(w)]
    for word, following in pairwise(words):
        if word.endswith(",") and Path(following) in paths:
            raise InputError(f"a space splits '{word} {following}'. Leave it out, or use quotes.")
    if len(paths) > 1:
        raise InputError(
            f"'{paths[0]}' and '{paths[1]}' are not of the form key=value, and only one can be the"
            " study file. Put an override that has spaces in quotes."
        )
    words = [word for word in words if Path(word) not in paths]
    overrides = rewrite(words, "--multirun" in flags)
    overrides = _selections(paths[0].expanduser() if paths else None, words) + overrides
    own_configs = any(flag.startswith(("--config-dir", "--config-name")) for flag in flags)
    launcher = [it for it in overrides if re.match(r"[+~]*hydra[./]launcher", it)]
    if (
        "--multirun" in flags
        and (launcher or own_configs)
        and not {"--cfg", "--info"} & {flag.partition("=")[0] for flag in flags}
    ):
        plain = [it for it in overrides if it not in launcher] + ["hydra/launcher=basic"]
        jobs = []
        with suppress(InputError), redirect_stdout(io.StringIO()):  # the real run reports it
            jobs = _launch(run, paths, plain, flags)
        check(jobs)
    run(_launch(run, paths, overrides, flags))


def _launch(
    run: Callable[[list[NamedConfig]], None],
    paths: list[Path],
    overrides: list[str],
    flags: Sequence[str],
) -> list[NamedConfig]:
    """Run Hydra's main, and return the jobs that no launcher plug-in has run."""
    jobs: list[NamedConfig] = []
    errors: list[Exception] = []  # raised afterwards, as Hydra would print its own lines first

    @hydra.main(config_path=f"pkg://{PACKAGE}", config_name="config", **_VERSION_BASE)
    def application(config: DictConfig) -> None:
        if not HydraConfig.get().launcher._target_.endswith(".BasicLauncher"):
            run([_job(config, paths)])
            return
        try:
            jobs.append(_job(config, paths))
        except Exception as error:
            errors.append(error)

    is_named = any(re.match(r"\+*hydra\.sweep\.dir=", it) for it in overrides)
    with ExitStack() as stack:
        needs_folder = "--multirun" in flags and not is_named
        folders = stack.enter_context(_multirun_folder()) if needs_folder else []
        argv = ["leasepm sweep", *flags, "--", *folders, *overrides]
        with _command_line(argv), _plain_errors():
            application()
            if errors:
                raise errors[0]
    return jobs


@contextmanager
def _multirun_folder() -> Iterator[list[str]]:
    """Yield the overrides that give each job Hydra's usual folder, and remove those left empty."""
    folder = Path(time.strftime("multirun/%Y-%m-%d/%H-%M-%S"))
    if not os.access(".", os.W_OK):
        folder = Path.home() / folder
    try:
        yield [f"hydra.sweep.dir={quoted(str(folder))}", "hydra.sweep.subdir=${hydra.job.num}"]
    finally:
        (folder / "multirun.yaml").unlink(missing_ok=True)  # the stores are the record of a run
        for empty in (*folder.glob("*"), folder, folder.parent, folder.parents[1]):
            with suppress(OSError):
                empty.rmdir()


def _selections(study_file: Path | None, words: Sequence[str]) -> list[str]:
    """Return the overrides that a study file stands for, and the preset that a table needs."""
    chosen = {key: value for _, key, value in map(split, words) if key in GROUPS}
    selected = _register_study(study_file, chosen) if study_file else []
    groups = {key: value.strip("'") for _, key, value in map(split, selected)} | chosen
    return ["grid=nominal"] * (groups.get("design") == "table" and "grid" not in groups) + selected


def load_config(source: str | os.PathLike[str], overrides: Sequence[str] = ()) -> NamedConfig:
    """Compose the config of a study file or of a grid preset, without running Hydra's main."""
    path, words = Path(source).expanduser(), rewrite(overrides, multirun=False)
    is_file = path.exists() or path.suffix or len(path.parts) != 1
    with _plain_errors(), _own_hydra():
        selected = _selections(path, overrides) if is_file else [f"grid={quoted(path.name)}"]
        with hydra.initialize_config_module(PACKAGE, **_VERSION_BASE):
            config = hydra.compose("config", [*selected, *words])
        return NamedConfig(resolve(config), path.stem)


def resolve(config: Any) -> Any:
    """Turn an OmegaConf config into plain values."""
    with _plain_errors():
        plain: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    written: Any = OmegaConf.to_container(config)
    if isinstance(plain, dict):
        _note_linked_axes(*(it.get("grid", it) for it in (written, plain)))
    return plain


def _note_linked_axes(written: Any, grid: Any) -> None:
    """Say that an axis which copies another does not move with it."""
    for name, text in written.items() if isinstance(written, dict) else ():
        for other in {*re.findall(r"\$\{(?:[\w.]*\.)?(\w+)\}", str(text))} & grid.keys():
            if isinstance(grid[other], list | dict) or CALL.fullmatch(str(grid[other])):
                note(
                    f"Note: {name} copies the values of {other}, but varies on its own, so every"
                    " combination of the two is swept. To move them together, list the cases in a"
                    " table: design=table design.file=FILE."
                )


@contextmanager
def _own_hydra() -> Iterator[None]:
    """Set aside the state of the caller's Hydra application, as a process can have only one."""
    instances, kinds = Singleton._instances, (GlobalHydra, JobRuntime, VersionBase)
    theirs: Any = {kind: instances.pop(kind) for kind in kinds if kind in instances}
    try:
        yield
    finally:
        for kind in kinds:
            instances.pop(kind, None)
        instances.update(theirs)


def _job(config: DictConfig, paths: list[Path]) -> NamedConfig:
    runtime = HydraConfig.get().runtime
    for source in runtime.config_sources:
        if source.schema == "file":
            check_user_configs(Path(source.path))
    resolved = resolve(config)
    for key in resolved:
        check_top_level(key)
    name = paths[0].stem if paths else Path(runtime.choices.get("grid") or "grid").name
    return NamedConfig(resolved, name)


def _register_study(path: Path, chosen: dict[str, str]) -> list[str]:
    """Offer a study file to Hydra, and return the overrides that select it.

    A group that the command line chooses, in `chosen`, wins over the file's choice.
    """
    study = read_yaml(path)
    choices = _defaults(path, study.pop("defaults", []))
    for key in list(study):
        try:
            check_top_level(key)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        if key in GROUPS and isinstance(study[key], str):
            if ":" in study[key]:
                raise InputError(f"{path}: '{study[key]}' needs a space after the colon.")
            choices[key] = study.pop(key)
        elif key in GROUPS and not isinstance(study[key], dict):
            raise InputError(f"{path}: '{key}' needs a name, or keys indented below it.")
        elif key == "grid":
            choices.setdefault("grid", "nominal")
        elif key in GROUPS:
            if "name" in study[key]:
                choices[key] = str(study[key].pop("name"))
            if key in chosen and chosen[key] != choices.get(key, chosen[key]):
                del study[key]
    table = study.get("design", {}).get("file")
    if isinstance(table, str) and not os.path.exists(table) and (path.parent / table).exists():
        study["design"]["file"] = str(path.parent / table)
    # The placeholders keep Hydra from merging the file's axes into the preset's.
    blanks = {"grid": dict.fromkeys(study.get("grid", {}), 0)}
    with _plain_errors():
        for name, node in (("placeholders", blanks), ("file", study)):
            ConfigStore.instance().store(name, node, group="study", package="_global_")
    selected = [f"{key}={quoted(name)}" for key, name in choices.items() if key not in chosen]
    return [*selected, "+study=[placeholders,file]"]


def _defaults(path: Path, entries: Any) -> dict[str, str]:
    """Return the choices in a Hydra defaults list."""
    choices = {}
    for entry in entries if isinstance(entries, list) else [entries]:
        if entry in ("_self_", "config"):
            continue
        for key, name in entry.items() if isinstance(entry, dict) else [(str(entry), None)]:
            group = key.removeprefix("override ").lstrip("/")
            if group not in GROUPS or not isinstance(name, str):
                raise InputError(f"{path}: write each of the defaults like '- grid: standard'.")
            choices[group] = name
    return choices


@contextmanager
def _command_line(argv: list[str]) -> Iterator[None]:
    """Give Hydra its arguments in sys.argv, and make it raise errors, not print them."""
    saved_argv, saved_flag = sys.argv, os.environ.get("HYDRA_FULL_ERROR")
    sys.argv, os.environ["HYDRA_FULL_ERROR"] = argv, "1"
    try:
        yield
    finally:
        sys.argv = saved_argv
        if saved_flag is None:
            del os.environ["HYDRA_FULL_ERROR"]
        else:
            os.environ["HYDRA_FULL_ERROR"] = saved_flag


@contextmanager
def _plain_errors() -> Iterator[None]:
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
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        if unknown := re.match(r"Could not override '(cluster\.[^']*)'", str(error)):
            raise InputError(_no_cluster_key(unknown[1])) from None
        if axis := re.match(r"Could not override '(grid\.\w+)\.(\w+)", str(error)):
            raise InputError(
                f"{axis[1]} has no '{axis[2]}' to change. Give the whole axis, as in"
                f" '{axis[1]}={{start: 2, stop: 4, step: 0.5}}'."
            ) from None
        raise InputError(" ".join(str(error).split("\n\n")[0].split())) from None


def _no_cluster_key(key: str) -> str:
    with as_file(files(PACKAGE) / "config.yaml") as config:
        clusters = {path.stem: read_yaml(path) for path in config.parent.glob("cluster/*.yaml")}
    name = key.removeprefix("cluster.")
    if owners := sorted(f"cluster={it}" for it, keys in clusters.items() if name in keys):
        return f"this cluster has no key '{key}'. It belongs to {' or '.join(owners)}."
    hint = did_you_mean(name, sorted({known for keys in clusters.values() for known in keys}))
    return f"unknown key '{key}'. {hint} To pass it to the cluster class, write +{key}=..."

"""Runs Hydra on the packaged config, a study file and overrides."""

import io
import os
import re
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.singleton import Singleton
from hydra.core.utils import JobRuntime
from hydra.version import VersionBase
from omegaconf import DictConfig

from leasepm_core import InputError

from .config import GROUPS, NamedConfig, check_top_level
from .hydra_errors import plain_errors
from .interpolation import literal, resolve
from .overrides import Override, is_override, quoted, rewrite
from .presets import PACKAGE
from .study_file import SELECT_STUDY, register_study
from .user_configs import check_sizes, check_user_configs

JobHandler = Callable[[list[NamedConfig]], object]
Flags = Mapping[str, str | bool]
"""Hydra's own options, as in ``{"--multirun": True, "--cfg": "job"}``."""

_VERSION_BASE: dict[str, Any] = (
    {"version_base": "1.3"} if hydra.__version__.startswith("1.3.") else {}
)


def run_hydra(check: JobHandler, run: JobHandler, words: Sequence[str], flags: Flags) -> None:
    """Call `run` with the one job, or with all jobs of a multirun.

    `words` are overrides and at most one study file. A launcher plug-in calls `run` itself, a job
    at a time, wherever it starts them, so `check` first sees them all.
    """
    study_word = _find_study_file(words)
    study_file = None if study_word is None else Path(study_word).expanduser()
    words = [word for word in words if word != study_word]
    overrides = rewrite(words, multirun="--multirun" in flags)
    overrides = _choose_presets(study_file, words) + overrides
    if "--config-dir" in flags:
        check_sizes(Path(str(flags["--config-dir"])), str(flags.get("--config-name", "config")))

    without_launcher = [word for word in overrides if not re.match(r"[+~]*hydra[./]launcher", word)]
    has_user_configs = "--config-dir" in flags or "--config-name" in flags
    may_have_launcher = has_user_configs or without_launcher != overrides
    only_shows_config = "--cfg" in flags or "--info" in flags
    if "--multirun" in flags and may_have_launcher and not only_shows_config:
        jobs = []
        with suppress(InputError), redirect_stdout(io.StringIO()):  # the real run reports it
            jobs = _launch(run, study_file, [*without_launcher, "hydra/launcher=basic"], flags)
        check(jobs)
    run(_launch(run, study_file, overrides, flags))


def load_config(source: str | os.PathLike[str], overrides: Sequence[str] = ()) -> NamedConfig:
    """Compose the config of a study file or of a grid preset, without running Hydra's main."""
    path, rewritten = Path(source).expanduser(), rewrite(overrides, multirun=False)
    is_preset = len(path.parts) == 1 and not path.suffix and not os.path.isfile(path)
    with plain_errors(), _separate_hydra_state():
        presets = [f"grid={quoted(path.name)}"] if is_preset else _choose_presets(path, overrides)
        with hydra.initialize_config_module(PACKAGE, **_VERSION_BASE):
            config = hydra.compose("config", [*presets, *rewritten])
        return NamedConfig(resolve(config), path.stem)


def _find_study_file(words: Sequence[str]) -> str | None:
    """Return the one word that is not an override, if there is one."""
    names = [word for word in words if not is_override(word) or os.path.isfile(word)]
    for word, following in pairwise(words):
        if word.endswith(",") and following in names:
            raise InputError(f"a space splits '{word} {following}'. Leave it out, or use quotes.")
    if len(names) > 1:
        raise InputError(
            f"'{names[0]}' and '{names[1]}' are not of the form key=value, and only one can be the"
            " study file. Put an override that has spaces in quotes."
        )
    return names[0] if names else None


def _choose_presets(study_file: Path | None, words: Sequence[str]) -> list[str]:
    """Return the overrides that a study file stands for, and the preset that a table needs."""
    overrides = map(Override.parse, words)
    overridden = {override.key: override.value for override in overrides if override.key in GROUPS}
    choices = register_study(study_file, overridden) if study_file else {}
    if (choices | overridden).get("design") == "table":
        choices.setdefault("grid", "nominal")
    presets = [f"{key}={quoted(name)}" for key, name in choices.items() if key not in overridden]
    return [*presets, SELECT_STUDY] if study_file else presets


def _launch(
    run: JobHandler, study_file: Path | None, overrides: list[str], flags: Flags
) -> list[NamedConfig]:
    """Run Hydra's main, and return the jobs that no launcher plug-in has run."""
    jobs: list[NamedConfig] = []
    errors: list[Exception] = []  # raised afterwards, as Hydra would print its own lines first

    @hydra.main(config_path=f"pkg://{PACKAGE}", config_name="config", **_VERSION_BASE)
    def application(config: DictConfig) -> None:
        if not HydraConfig.get().launcher._target_.endswith(".BasicLauncher"):
            run([_checked_job(config, study_file)])
            return
        try:
            jobs.append(_checked_job(config, study_file))
        except Exception as error:
            errors.append(error)

    names_folder = any(re.match(r"\+*hydra\.sweep\.dir=", word) for word in overrides)
    options = [flag if value is True else f"{flag}={value}" for flag, value in flags.items()]
    with ExitStack() as stack:
        if "--multirun" in flags and not names_folder:
            overrides = stack.enter_context(_multirun_folder()) + overrides
        with _command_line(["leasepm sweep", *options, "--", *overrides]), plain_errors():
            application()
            if errors:
                raise errors[0]
    return jobs


def _checked_job(config: DictConfig, study_file: Path | None) -> NamedConfig:
    runtime = HydraConfig.get().runtime
    for source in runtime.config_sources:
        if source.schema == "file":
            check_user_configs(Path(source.path))
    resolved = resolve(config)
    for key in resolved:
        check_top_level(key)
    name = study_file.stem if study_file else Path(runtime.choices.get("grid") or "grid").name
    return NamedConfig(resolved, name)


@contextmanager
def _multirun_folder() -> Iterator[list[str]]:
    """Yield the overrides that give each job Hydra's usual folder, and remove those left empty."""
    folder = Path(time.strftime("multirun/%Y-%m-%d/%H-%M-%S"))
    if not os.access(".", os.W_OK):
        folder = Path.home() / folder
    try:
        yield [
            f"hydra.sweep.dir={quoted(literal(str(folder)))}",
            "hydra.sweep.subdir=${hydra.job.num}",
        ]
    finally:
        with suppress(OSError):
            (folder / "multirun.yaml").unlink()  # the stores are the record of a run
        for empty in (*folder.glob("*"), folder, folder.parent, folder.parents[1]):
            with suppress(OSError):
                empty.rmdir()


@contextmanager
def _separate_hydra_state() -> Iterator[None]:
    """Set aside the state of the caller's Hydra application, as a process can have only one."""
    instances, kinds = Singleton._instances, (GlobalHydra, JobRuntime, VersionBase)
    callers_state: dict[type, Any] = {
        kind: instances.pop(kind) for kind in kinds if kind in instances
    }
    try:
        yield
    finally:
        for kind in kinds:
            instances.pop(kind, None)
        instances.update(callers_state)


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

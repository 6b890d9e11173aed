"""Turns whatever names some leases into a dataset: a store, a study, a table or keywords."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import xarray as xr

from leasepm_core import InputError
from leasepm_core.lease import DEFAULTS, PARAMETERS

from .engine.listed_cases import ListedCases, read_cases
from .engine.memory import run_in_memory
from .engine.threads import Threads, active_engine
from .store.derived import with_derived
from .store.reading import open_sweep
from .study.config import GROUPS, Config, NamedConfig, check_top_level, is_table_design, section
from .study.study import Study
from .tables.sheet import is_table
from .text.money import Currency, with_currency
from .text.options import is_command_line, option
from .text.parsing import check_keys
from .variables import has_chosen_L1, parameters_in

Origin = Literal["given", "column", "stored", "nominal"]
"""Where a parameter's values came from: keywords or a study, a table, a sweep, or the paper."""

_STORE_SUFFIXES = (".zarr", ".zip", ".nc")


@dataclass(frozen=True)
class Leases:
    """The leases that a source names, read and checked. `dataset` solves them on first use."""

    content: Study | xr.Dataset
    given: frozenset[str] = frozenset()
    """The parameters that keywords or a study file set."""
    cases: ListedCases | None = None
    """What was read, if the source is a table."""

    @property
    def study(self) -> Study | None:
        """Return the study, unsolved, or None if the source is a sweep that is solved already."""
        return self.content if isinstance(self.content, Study) else None

    @property
    def notes(self) -> list[str]:
        """Return what the reader of a table skipped or inferred, and the source's own doubts."""
        if isinstance(self.content, xr.Dataset):
            return str(self.content.attrs.get("notes", "")).splitlines()
        reading = self.cases.notes if self.cases else []
        return list(dict.fromkeys([*reading, *self.content.notes]))

    @cached_property
    def dataset(self) -> xr.Dataset:
        """Return the sweep, with `notes` as an attribute if there are any."""
        if isinstance(self.content, xr.Dataset):
            return self.content
        ds = sweep_in_memory(self.content)
        return ds.assign_attrs(notes="\n".join(self.notes)) if self.notes else ds

    @cached_property
    def origins(self) -> dict[str, Origin]:
        """Say where each of the model's parameters came from.

        A sweep does not record whether a nominal value was typed, so it counts as nominal.
        """
        origins: dict[str, Origin] = dict.fromkeys(PARAMETERS, "nominal")
        if isinstance(self.content, xr.Dataset):
            for name in parameters_in(self.content):
                values = self.content[name]
                if values.size > 1 or np.any(values.values != DEFAULTS[name]):
                    origins[name] = "stored"
            if has_chosen_L1(self.content):
                origins["L1"] = "stored"
            return origins
        for name in self.given:
            origins[name] = "given"
        for name in self.cases.columns if self.cases else ():
            origins[name] = "column"
        return origins


def read_source(
    source: object = None,
    values: Mapping[str, object] | None = None,
    *,
    solver: str | Mapping[str, object] | None = None,
    currency: Currency | str | None = None,
    column: Mapping[str, str] | None = None,
    sheet: str | Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Leases:
    """Read and check any source of leases, without solving them.

    Parameters
    ----------
    source : optional
        A sweep or its store; a study file, a preset or a whole config; a table, as a path or a
        data frame; a mapping of parameters to values; or None for the nominal lease.
    values : mapping, optional
        More parameters, each a number or an axis. They replace those of a study. Axes are crossed
        with the rows of a table.
    solver : str or mapping, optional
        The solver, in place of the study's own.
    currency : str, optional
        A label for the amounts, which must agree with any that the source states.
    column, sheet, encoding, decimal : optional
        The options of the table reader.

    Returns
    -------
    Leases
        Its `dataset` is the sweep.

    Examples
    --------
    >>> leases = read_source("paper", {"a": [50, 100]})
    >>> leases.study.points, leases.origins["a"], leases.origins["b"]
    (4, 'given', 'nominal')
    >>> dict(leases.dataset.sizes)
    {'policy': 3, 'C_t': 2, 'a': 2}
    """
    values = dict(values or {})
    check_keys(values, PARAMETERS)
    reading = {"column": column, "sheet": sheet, "encoding": encoding, "decimal": decimal}
    if isinstance(source, xr.DataArray):
        raise InputError(
            "expected the Dataset of leasepm.sweep or leasepm.open_sweep, not DataArray."
        )
    if isinstance(source, xr.Dataset) or is_store(source):
        _reject_reading_options(reading)
        _reject_changes_to_a_sweep(values, solver)
        ds = source if isinstance(source, xr.Dataset) else open_sweep(str(source))
        return Leases(with_currency(ds, currency))

    if is_table(source):
        config: Config = {"design": {"name": "table", "file": source}}
    else:
        config = config_of({} if source is None else source).config
    if values:
        config["grid"] = section(config, "grid") | values
    if solver is not None:
        config["solver"] = solver
    if currency is not None:
        config["currency"] = currency
    add_reading_options(config, **reading)
    if is_table_design(config):
        cases = read_cases(config)
        return Leases(cases.study, frozenset(section(config, "grid")), cases)
    return Leases(Study.from_config(config), frozenset(section(config, "grid")))


def source_of_words(words: Sequence[str]) -> str | Config:
    """Return the source that a command's words name, for `read_source`.

    At most one word is a store, a study file, a preset or a table. The others are ``key=value``:
    parameters as in ``a=100,200``, or overrides of the config as in ``solver=published``.
    """
    names = [word for word in words if "=" not in word or os.path.exists(word)]
    settings = [word for word in words if word not in names]
    if len(names) > 1:
        raise InputError(f"'{names[0]}' and '{names[1]}' both name scenarios. Keep one.")
    name = names[0] if names else None
    if name is not None and is_store(name):
        if settings:
            raise InputError(
                f"a store's values are fixed. To select some, write {option('sel', settings[0])}."
            )
        return name
    if name is not None and is_table(name) and not settings:
        return name

    from .study.hydra_config import load_config

    overrides = [_as_override(word) for word in settings]
    table = name if is_table(name) else None
    if name is None or table:
        presets = [word for word in overrides if word.startswith("grid=")]
        name = presets[0].removeprefix("grid=") if presets else "nominal"
        overrides = [word for word in overrides if word not in presets[:1]]
    if table is None:
        return load_config(name, overrides).config
    config = load_config(name, [*overrides, "design=table"]).config
    config["design"]["file"] = table  # past Hydra, to which some names are interpolations
    return config


def _as_override(word: str) -> str:
    """Put a parameter under `grid`, and leave any other key of the config as it is."""
    key = word.partition("=")[0].partition(".")[0].strip("+ ")
    return word if key in (*GROUPS, "currency") else f"grid.{word}"


def add_reading_options(config: Config, **reading: object) -> None:
    """Put the options of the table reader into a config, or refuse them if it reads no table."""
    if is_table_design(config):
        stated = {name: value for name, value in reading.items() if value}
        config["design"] = section(config, "design") | stated
    else:
        _reject_reading_options(reading)


def _reject_reading_options(reading: Mapping[str, object]) -> None:
    stated = [name for name, value in reading.items() if value]
    if stated:
        name = option(stated[0]).rstrip("=")
        raise InputError(f"{name} is for reading a table, but no table is read here. Leave it out.")


def _reject_changes_to_a_sweep(values: Mapping[str, object], solver: object) -> None:
    if values:
        name, value = next(iter(values.items()))
        selection = option("sel", f"{name}={value}" if is_command_line() else {name: value})
        raise InputError(f"a sweep's values are fixed. To select some, write {selection}.")
    if solver is not None:
        raise InputError("a sweep is solved already, so it takes no solver. Leave that out.")


def is_store(source: object) -> bool:
    """Check whether a path names results, rather than a study or a table."""
    if not isinstance(source, str | os.PathLike):
        return False
    name = os.fspath(source).lower().rstrip("/\\")
    is_address = "://" in name or name.startswith("s3:")
    return is_address or name.endswith(_STORE_SUFFIXES) or os.path.isdir(os.path.expanduser(source))


def sweep_in_memory(study: Study) -> xr.Dataset:
    """Solve a study on the active Dask client, or else on threads."""
    return with_derived(run_in_memory(study, active_engine() or Threads()))


def config_of(source: object) -> NamedConfig:
    """Return the whole config that the first argument of `sweep` stands for, and its name."""
    if isinstance(source, str | os.PathLike):
        from .study.hydra_config import load_config

        return load_config(source)
    source = plain_config(source)
    if not isinstance(source, Mapping) or not any(key in source for key in GROUPS):
        return NamedConfig({"grid": source}, "study")
    for key in source:
        check_top_level(key)
    return NamedConfig(dict(source), "study")


def plain_config(value: object) -> object:
    """Resolve an OmegaConf config, and return anything else as it is."""
    if not type(value).__module__.startswith("omegaconf"):
        return value
    from omegaconf import Container

    from .study.interpolation import resolve

    return resolve(value) if isinstance(value, Container) else value

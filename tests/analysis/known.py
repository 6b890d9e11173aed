"""Datasets in the store's layout whose costs are a known function."""

import numpy as np
import xarray as xr

from leasepm_core.lease import NOMINAL


def grid_of(function, **axes):
    """Every policy costs `function(**axes)`."""
    axes = {name: np.asarray(axes[name], float) for name in NOMINAL if name in axes}
    mesh = dict(zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True))
    return xr.Dataset(
        {"J": (("policy", *axes), np.stack([function(**mesh)] * 3))},
        coords={"policy": [1, 2, 3], **NOMINAL, **axes},
    )


def ishigami(a, b, m):
    """Ishigami's function of three parameters in (0, 1), lifted above zero."""
    x1, x2, x3 = (np.pi * (2 * unit - 1) for unit in (a, b, m))
    return 20 + np.sin(x1) + 7 * np.sin(x2) ** 2 + 0.1 * x3**4 * np.sin(x1)


_V1, _V2, _V13 = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
_V = _V1 + _V2 + _V13
ISHIGAMI = {
    "S1": np.array([_V1, _V2, 0]) / _V,
    "ST": np.array([_V1 + _V13, _V2, _V13]) / _V,
    "S2": np.array([[np.nan, 0, _V13], [0, np.nan, 0], [_V13, 0, np.nan]]) / _V,
}

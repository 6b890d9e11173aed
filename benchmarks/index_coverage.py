"""How often the 95% interval of a table's first-order index holds the true index.

python -m benchmarks.index_coverage

The tables are random draws of a lognormal alpha, beta and C_f. The true indices are those of the
distribution that they are drawn from, by quadrature on a grid of the three normal variables.
"""

import argparse

import numpy as np
import pandas as pd
import xarray as xr

import leasepm

OUTPUTS = ["J1", "log_J1", "ratio_32", "k_3"]
ALPHA_SIGMAS = (0.1, 0.3, 0.5)
ROWS = (100, 1000, 10_000)
MAX_ROWS_IN_ALL = 300_000
NODES = {"beta": 41, "alpha": 209, "C_f": 53}


def parameters(normal: dict[str, np.ndarray], alpha_sigma: float) -> dict[str, np.ndarray]:
    """Turn standard normal values into the three parameters."""
    return {
        "beta": 2.5 * np.exp(0.05 * normal["beta"]),
        "alpha": np.exp(alpha_sigma * normal["alpha"]),
        "C_f": 100 * np.exp(0.7 * normal["C_f"]),
    }


def with_outputs(ds: xr.Dataset) -> xr.Dataset:
    """Add the outputs that the solver does not give."""
    return ds.assign(log_J1=np.log(ds["J"].sel(policy=1, drop=True)))


def true_indices(alpha_sigma: float) -> xr.DataArray:
    """Return S1 over `output` and `parameter`."""
    normal = {name: np.linspace(-6, 6, count) for name, count in NODES.items()}
    ds = with_outputs(leasepm.sweep(parameters(normal, alpha_sigma)))
    density = {name: xr.DataArray(np.exp(-(z**2) / 2), dims=name) for name, z in normal.items()}
    weights = density["beta"] * density["alpha"] * density["C_f"]
    values = [ds["J"].sel(policy=1), ds["log_J1"], ds["ratio_32"], ds["k"].sel(policy=3)]
    indices = [
        [
            y.weighted(weights).mean([*NODES.keys() - {name}]).weighted(density[name]).var().item()
            / y.weighted(weights).var().item()
            for name in NODES
        ]
        for y in values
    ]
    return xr.DataArray(indices, {"output": OUTPUTS, "parameter": list(NODES)})


def trials(alpha_sigma: float, rows: int, tables: int, truth: xr.DataArray) -> pd.DataFrame:
    """Return, for each index of each table, whether it is `covered` and whether it is `noted`."""
    generator = np.random.default_rng([rows, round(alpha_sigma * 100)])
    normal = {name: generator.normal(size=rows * tables) for name in NODES}
    ds = with_outputs(leasepm.solve_table(pd.DataFrame(parameters(normal, alpha_sigma))))
    results = []
    for start in range(0, rows * tables, rows):
        indices = leasepm.sensitivity(ds.isel(case=slice(start, start + rows)), OUTPUTS)
        covered = abs(indices["S1"] - truth) <= indices["S1_conf"]
        result = xr.Dataset({"covered": covered, "noted": indices["note"] != ""})
        results.append(result.reset_coords(drop=True).to_dataframe().reset_index())
    return pd.concat(results).assign(alpha_sigma=alpha_sigma, rows=rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--tables", type=int, default=100, help="of each size and skew")
    tables = parser.parse_args().tables
    parts = []
    for alpha_sigma in ALPHA_SIGMAS:
        truth = true_indices(alpha_sigma)
        parts += [
            trials(alpha_sigma, rows, min(tables, MAX_ROWS_IN_ALL // rows), truth) for rows in ROWS
        ]
    results = pd.concat(parts)
    results["covered without a note"] = results["covered"].where(~results["noted"]).astype(float)
    columns = ["covered", "noted", "covered without a note"]
    for keys in (["alpha_sigma", "rows"], ["output", "parameter"]):
        print(results.groupby(keys)[columns].mean().round(3), end="\n\n")
    print(results[columns].mean().round(3).to_string())


if __name__ == "__main__":
    main()

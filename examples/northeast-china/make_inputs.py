"""Write curves.csv from the published maps, at every node of 112-136° E, 38-54° N, and relief.nc from CRUST1.0."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

HERE = Path(__file__).parent


def write_curves(west=112, east=136, south=38, north=54, step=0.5):
    maps = pd.concat(
        pd.read_csv(path, sep=r"\s+", names=["longitude", "latitude", "value", "sigma"]).assign(
            quantity=f"rayleigh_{kind}", period_s=float(path.stem)
        )
        for kind in ("phase", "group")
        for path in sorted((HERE / "data" / "china-shen2016" / kind).glob("*.dat"))
    )
    inside = maps.longitude.between(west, east) & maps.latitude.between(south, north)
    on_step = ((maps.longitude - west) % step == 0) & ((maps.latitude - south) % step == 0)
    maps[inside & on_step].to_csv(HERE / "curves.csv", index=False)


def write_relief():
    """The second of CRUST1.0's boundaries is the ground, or the sea floor."""
    axes = {"latitude": np.arange(89.5, -90, -1), "longitude": np.arange(-179.5, 180)}
    ground = np.loadtxt(HERE / "data" / "crust1" / "crust1.bnds", usecols=1).reshape(180, 360)
    xr.Dataset({"elevation": (tuple(axes), ground, {"units": "km"})}, axes).to_netcdf(HERE / "relief.nc")


if __name__ == "__main__":
    write_curves()
    write_relief()

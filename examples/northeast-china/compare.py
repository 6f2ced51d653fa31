"""Compare the study's model with three published results, and look for the region's known structures."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from cmcrameri import cm

HERE = Path(__file__).parent
DATA = HERE / "data"
# West, east, south and north.
REGIONS = {
    "Songliao Basin": (123.5, 126, 44.5, 47),
    "Great Xing'an Range": (118, 121.5, 44.5, 48),
    "Changbaishan": (127, 129, 41.5, 43),
    "Jingpohu": (128, 129.5, 43.5, 44.5),
    "Halaha": (120, 121, 47, 48),
    "Abaga": (114, 116.5, 43, 44.5),
    "Wudalianchi": (125.5, 126.5, 48.5, 49),
}


def read_shen():
    tables = [
        pd.read_csv(path, sep=r"\s+", names=["depth", "vs", "sigma"]).assign(
            latitude=float(path.stem.split("_")[0]), longitude=float(path.stem.split("_")[1])
        )
        for path in (DATA / "china-shen2016/vs_ne_china").glob("*.txt")
    ]
    return pd.concat(tables).groupby(["depth", "latitude", "longitude"]).vs.mean().to_xarray()


def read_ustclitho():
    names = ["longitude", "latitude", "depth", "vp", "vs"]
    table = pd.read_csv(DATA / "ustclitho2-ne-china/USTClitho2.0_NE.txt", sep=r"\s+", names=names)
    return table.set_index(["depth", "latitude", "longitude"]).vs.to_xarray()


def compare_velocities(model, others):
    rows = {}
    for depth in (5, 10, 20, 30, 40, 60, 80, 100):
        for name, other in others.items():
            ours, theirs = xr.align(model.vs.sel(depth=depth), other.sel(depth=depth))
            difference = (ours - theirs).to_series().dropna()
            rows[name, depth] = difference.size, xr.corr(ours, theirs).item(), difference.mean(), difference.std()
    return pd.DataFrame(rows, ["nodes", "correlation", "offset", "scatter"]).T.sort_index()


def compare_moho(model):
    """Only stations with 50 events or more, and an error of 2 km or less."""
    table = pd.read_csv(DATA / "ears-hk-table/ears_sta_summary.csv", encoding="latin-1", usecols=range(13))
    thickness, sigma = (table[name].str.split().str[0].astype(float) for name in ("Est.Thick", "StdDev"))
    table = table.assign(ears=thickness)[(table.NumEQ >= 50) & (sigma <= 2)].set_index("Station")
    places = {"longitude": xr.DataArray(table.Long.values), "latitude": xr.DataArray(table.Lat.values)}
    ours = model[["moho_depth", "moho_depth_sigma"]].sel(places, method="nearest")
    inside = np.maximum(abs(ours.longitude - table.Long.values), abs(ours.latitude - table.Lat.values)) < 0.5
    table = table.assign(ours=ours.moho_depth.where(inside).values, sigma=ours.moho_depth_sigma.values)
    return table[["ears", "ours", "sigma"]].dropna()


def regional_means(model):
    fields = model[[f"{name}{suffix}" for name in ("sediment_thickness", "moho_depth") for suffix in ("", "_sigma")]]
    mantle = model[["vs", "vs_sigma"]].sel(depth=slice(60, 100)).mean("depth")
    fields = fields.assign(vs_top_4km=model.vs_top_4km, vs_60_100km=mantle.vs, vs_60_100km_sigma=mantle.vs_sigma)
    means = {"All": fields.mean().to_pandas()}
    for name, (west, east, south, north) in REGIONS.items():
        means[name] = fields.sel(longitude=slice(west, east), latitude=slice(south, north)).mean().to_pandas()
    return pd.DataFrame(means).T


def draw(model, shen):
    figure, rows = plt.subplots(2, 3, figsize=(11, 6.6), layout="compressed", sharex=True, sharey=True)
    for axes, name, colours in zip(rows[:, 0], ("vs_top_4km", "moho_depth"), (cm.roma, cm.batlow_r), strict=True):
        model[name].plot(ax=axes, cmap=colours, robust=True, cbar_kwargs={"label": model[name].units})
        axes.set_title({"vs_top_4km": "Vs in the top 4 km", "moho_depth": "Moho depth"}[name])
    for row, depth, limits in zip(rows, (20, 80), ((3.4, 3.8), (4.1, 4.6)), strict=True):
        for axes, (name, vs) in zip(row[1:], {"Lithoscope": model.vs, "Shen et al.": shen}.items(), strict=True):
            vs.sel(depth=depth).plot(ax=axes, cmap=cm.roma, levels=None, vmin=limits[0], vmax=limits[1])
            axes.set_title(f"Vs at {depth} km: {name}")
    for axes in rows.ravel():
        axes.set(xlabel="", ylabel="", aspect=1.44)
        for west, east, south, north in list(REGIONS.values())[:3]:
            axes.plot([west, east, east, west, west], [south, south, north, north, south], "k", linewidth=0.7)
    figure.supxlabel("Longitude (°E). Boxes, from the west: Great Xing'an Range, Songliao Basin, Changbaishan")
    figure.supylabel("Latitude (°N)")
    figure.savefig(HERE / "comparison.png", dpi=90)


if __name__ == "__main__":
    model, shen = xr.load_dataset(HERE / "results/model.nc"), read_shen()
    moho = compare_moho(model)
    tables = compare_velocities(model, {"Shen": shen, "USTClitho2": read_ustclitho()}), moho, regional_means(model)
    for table in tables:
        print(table.round(2).to_string(), end="\n\n")
    miss = moho.ours - moho.ears
    print(f"Moho less EARS: mean {miss.mean():.1f} km, RMS {np.sqrt((miss**2).mean()):.1f} km, ", end="")
    print(f"{(miss.abs() < 2 * moho.sigma).sum()} of {miss.size} within 2σ")
    draw(model, shen.assign_attrs(long_name="Shear velocity", units="km/s"))

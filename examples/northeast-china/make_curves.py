"""Write curves.csv from the published maps: by default at every node of 112-136° E, 38-54° N."""

from pathlib import Path

import pandas as pd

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


if __name__ == "__main__":
    write_curves()

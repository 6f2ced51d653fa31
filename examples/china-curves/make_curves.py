"""Write curves.csv from the published maps, at every third node of 116-132° E, 42-48° N."""

from pathlib import Path

import pandas as pd

HERE = Path(__file__).parent
WEST, EAST, SOUTH, NORTH, STEP = 116, 132, 42, 48, 1.5

maps = pd.concat(
    pd.read_csv(path, sep=r"\s+", names=["longitude", "latitude", "value", "sigma"]).assign(
        quantity=f"rayleigh_{kind}", period_s=float(path.stem)
    )
    for kind in ("phase", "group")
    for path in sorted((HERE / "data" / kind).glob("*.dat"))
)
inside = maps.longitude.between(WEST, EAST) & maps.latitude.between(SOUTH, NORTH)
on_step = ((maps.longitude - WEST) % STEP == 0) & ((maps.latitude - SOUTH) % STEP == 0)
maps[inside & on_step].to_csv(HERE / "curves.csv", index=False)

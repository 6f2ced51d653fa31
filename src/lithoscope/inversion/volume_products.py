"""What is read off a volume: means over ranges of depth, the regional profile, and melt (kang2016, liu2017)."""

import numpy as np
import xarray as xr

# δlnVs per unit of melt fraction (Hammond & Humphreys 2000, as liu2017 §4 uses it).
_SLOWING_BY_MELT = 5.4
_MELT = "Melt fraction, if melt alone causes the mantle's Vs deficit"
_PLANE = ("latitude", "longitude")


def add_products(model: xr.Dataset, depth_ranges: list[tuple[float, float]], melt_reference: float | None) -> None:
    """Add all three to a volume that has uncertainties."""
    for top, bottom in depth_ranges:
        name = f"vs_{top:g}_{bottom:g}km".replace(".", "p")
        # The mean of the sigmas is the sigma of the mean if errors move together, and more than it otherwise.
        means = model[["vs", "vs_sigma"]].interp(depth=np.linspace(top, bottom, 41)).mean("depth")
        for suffix, words in (("", ""), ("_sigma", ": standard deviation")):
            attributes = {"long_name": f"Mean Vs at {top:g}-{bottom:g} km{words}", "units": "km/s"}
            if name + suffix not in model:
                model[name + suffix] = means["vs" + suffix].assign_attrs(attributes)

    rock = model[["vs", "vs_sigma"]].where(model.vs > 0)
    area = np.cos(np.radians(model.latitude))
    regional = {
        "vs_regional": (rock.vs.weighted(area).mean(_PLANE), "Regional mean Vs"),
        "vs_regional_sigma": (rock.vs_sigma.weighted(area).mean(_PLANE), "Regional mean Vs: standard deviation"),
        "vs_regional_spread": (rock.vs.weighted(area).std(_PLANE), "Lateral standard deviation of Vs"),
    }
    for name, (profile, words) in regional.items():
        model[name] = profile.assign_attrs(long_name=words, units="km/s")

    # Only where it is surely mantle: a deeper Moho would pass for melt.
    mantle = rock.where(model.depth > model.moho_depth + 2 * model.moho_depth_sigma)
    model["melt_fraction"], rate = melt_fraction(mantle.vs, melt_reference)
    model["melt_fraction_sigma"] = (mantle.vs_sigma * rate).transpose("depth", *_PLANE)
    model.melt_fraction_sigma.attrs = {"long_name": f"{_MELT}: standard deviation", "units": "percent"}


def melt_fraction(vs: xr.DataArray, reference: float | None) -> tuple[xr.DataArray, xr.DataArray | float]:
    """Melt in per cent, and in per cent for each km/s. With no reference, it is against the mean at each depth."""
    dry = reference or vs.weighted(np.cos(np.radians(vs.latitude))).mean(_PLANE)
    rate = 100 / (_SLOWING_BY_MELT * dry)
    melt = ((dry - vs) * rate).clip(min=0).transpose("depth", *_PLANE)
    melt.attrs = {"long_name": _MELT, "units": "percent"}
    return melt, rate

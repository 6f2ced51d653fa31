"""The layered Earth: dispersion, ellipticity and the scaling of Vp and density."""

__all__: list[str] = []

"""The layered Earth: dispersion, ellipticity, receiver functions, kernels and the scaling of Vp and density."""

__all__: list[str] = []

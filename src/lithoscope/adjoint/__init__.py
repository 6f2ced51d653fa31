"""Adjoint tomography: a spectral-element solver, travel-time misfits, kernels and an optimiser."""

__all__: list[str] = []

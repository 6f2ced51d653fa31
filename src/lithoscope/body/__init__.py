"""Teleseismic P waves: sensor orientation, receiver functions, H-κ stacking and migration."""

__all__: list[str] = []

"""The study file: one module for each of its tables."""

__all__: list[str] = []

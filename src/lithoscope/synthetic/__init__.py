"""Known Earths, and the records that they would give."""

__all__: list[str] = []

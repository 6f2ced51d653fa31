"""Surface-wave measurements on correlations."""

__all__: list[str] = []

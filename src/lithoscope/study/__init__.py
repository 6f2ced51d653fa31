"""Settings, stages, the store and the workers."""

__all__: list[str] = []

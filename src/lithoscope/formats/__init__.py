"""Every reader and writer."""

__all__: list[str] = []

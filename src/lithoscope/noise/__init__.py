"""From continuous records to stacked noise correlations."""

__all__: list[str] = []

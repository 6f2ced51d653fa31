"""What every layer shares: geodesy, filters, errors and compilation."""

__all__: list[str] = []

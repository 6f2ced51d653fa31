"""From path velocities to maps."""

__all__: list[str] = []

"""From local curves to profiles, and from profiles to a volume."""

__all__: list[str] = []

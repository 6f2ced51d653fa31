"""``lithoscope download``: stations, responses, earthquakes and records, into the places that [inputs] names."""

from lithoscope.study.download.fetch import download

__all__ = ["download"]

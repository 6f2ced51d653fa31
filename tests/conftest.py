import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def field_data():
    """The folder of real data sets."""
    folder = os.environ.get("LITHOSCOPE_FIELD_DATA")
    if not folder:
        pytest.skip("LITHOSCOPE_FIELD_DATA is not set")
    assert Path(folder).is_dir(), f"LITHOSCOPE_FIELD_DATA names {folder}, which is not a folder"
    return Path(folder).resolve()


@pytest.fixture
def record_property(request):
    """Pytest's own, with the value as text: NumPy's numbers cannot pass between test processes."""
    return lambda name, value: request.node.user_properties.append((name, str(value)))


def pytest_terminal_summary(terminalreporter, config):
    """With -v, print the figures that tests recorded."""
    reports = [report for state in ("passed", "failed") for report in terminalreporter.stats.get(state, [])]
    for report in reports if config.get_verbosity() > 0 else ():
        for name, value in report.user_properties:
            terminalreporter.write_line(f"{report.head_line}: {name}: {value}")

"""Figures as files to publish."""

import re
import struct

import numpy as np
import pytest
import xarray as xr

from lithoscope.report.blocks import Gallery, Picture, Section
from lithoscope.report.drawing import VELOCITY_COLOURS, draw_map, panels
from lithoscope.report.page import render_section


def picture(name):
    axes = {"latitude": np.arange(40.0, 45), "longitude": np.arange(120.0, 127)}
    figure, (left, right) = panels(1, 2, 3, 6)
    for panel in (left, right):
        draw_map(panel, xr.DataArray(np.arange(35.0).reshape(5, 7), axes), "Vs (km/s)", VELOCITY_COLOURS)
    figure.suptitle("Two maps")
    return Picture(name, figure, "A map.")


def files_of(make, *options):
    return render_section(lambda: Section("Maps", [make()]), *options)[2]


def test_a_pdf_has_true_type_fonts_and_maps_that_are_fine_enough_to_print():
    drawn = picture("map")
    files = files_of(lambda: drawn, ["pdf", "svg"])
    assert files["map.pdf"].startswith(b"%PDF")
    assert b"/FontFile2" in files["map.pdf"]
    assert b"/Type3" not in files["map.pdf"]
    inches = drawn.figure.axes[0].get_position().width * drawn.figure.get_figwidth()
    assert max(map(int, re.findall(rb"/Width (\d+)", files["map.pdf"]))) == pytest.approx(300 * inches, abs=2)
    assert b"<svg" in files["map.svg"]


def test_a_png_has_the_resolution_that_is_asked_for():
    assert struct.unpack(">II", files_of(lambda: picture("map"), ["png"], 400)["map.png"][16:24]) == (2400, 1200)


def test_a_borrowed_layout_puts_every_panel_and_the_title_where_its_own_would():
    pictures = [picture("first"), picture("second")]
    files_of(lambda: Gallery("Period", pictures, alike=True), ["png"])
    first, second = ([axes.get_position().bounds for axes in each.figure.axes] for each in pictures)
    np.testing.assert_allclose(first, second, atol=1e-3)
    first, second = (each.figure.texts[0].get_window_extent(dpi=100).bounds for each in pictures)
    np.testing.assert_allclose(first, second, atol=1)

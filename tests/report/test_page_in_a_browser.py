"""The page's controls, driven in headless Chromium."""

import html
import json
import os
import re
import shutil
import subprocess

import pandas as pd
import pytest
from support import KNOWN_CRUST, write_study

import lithoscope as ls

PERIODS = [8, 12, 16, 20, 30, 40]
NAMES = ["West", "</script><b>$x$", "East"]
# Runs after the page's own script, and leaves what it saw in the title.
DRIVER = """<script>
const shown = gallery => [...gallery.querySelectorAll("figure")].filter(x => !x.hidden).map(x => x.dataset.label);
const sliders = [...document.querySelectorAll(".gallery input")].map(slider => {
  const before = shown(slider.closest(".gallery"));
  slider.value = slider.max;
  slider.dispatchEvent(new Event("input"));
  return { before, after: shown(slider.closest(".gallery")), label: slider.nextElementSibling.value };
});
const browser = document.querySelector(".browser"), map = browser.querySelector("canvas");
const clicked = [0.95, 0.5, 0.1].map(share => {
  const box = map.getBoundingClientRect();
  map.dispatchEvent(new MouseEvent("click", { clientX: box.left + share * box.width, clientY: box.top + 50 }));
  return browser.querySelector("p").textContent;
});
const colours = [...browser.querySelectorAll(".panels canvas")].map(canvas =>
  new Set(new Uint32Array(canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer)).size);
window.addEventListener("load", () => document.title = JSON.stringify({
  sliders, clicked, colours, fetched: performance.getEntriesByType("resource").length,
  broken: [...document.images].filter(image => !image.naturalWidth).length,
}));
console.log("the driver ran");
</script>"""


@pytest.fixture(scope="module")
def visit(tmp_path_factory):
    """What the driver saw, and the console's lines."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not installed")
    folder = tmp_path_factory.mktemp("page")
    curve = {"period_s": PERIODS, "value": ls.phase_velocity(ls.LayeredModel(*KNOWN_CRUST.T), PERIODS), "sigma": 0.03}
    sites = [pd.DataFrame(curve | {"site": name, "longitude": 128 + i}) for i, name in enumerate(NAMES)]
    pd.concat(sites).assign(latitude=42, quantity="rayleigh_phase").to_csv(folder / "curves.csv", index=False)
    write_study(folder, curves="curves.csv").run(workers=1)
    page = (folder / "results/report.html").read_text(encoding="utf-8")
    (folder / "driven.html").write_text(page.replace("</body>", DRIVER + "</body>"), encoding="utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={folder / 'profile'}"]
    flags += ["--enable-logging=stderr", "--window-size=1100,900", "--dump-dom"]
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    done = subprocess.run([chromium, *flags, (folder / "driven.html").as_uri()], capture_output=True, timeout=120)
    console = [line for line in done.stderr.decode().splitlines() if ":CONSOLE" in line]
    title = re.search("<title>(.*?)</title>", done.stdout.decode())[1]
    assert title.startswith("{"), console
    return json.loads(html.unescape(title)), console


def test_each_slider_shows_one_other_picture(visit):
    sliders = visit[0]["sliders"]
    assert len(sliders) >= 2
    assert all(slider["before"] != slider["after"] == [slider["label"]] for slider in sliders)


def test_a_click_on_the_map_opens_that_site(visit):
    assert [text.split(":")[0] for text in visit[0]["clicked"]] == NAMES[::-1]
    assert len(visit[0]["colours"]) >= 2
    assert min(visit[0]["colours"]) > 300


def test_the_console_is_clean_and_nothing_is_fetched(visit):
    seen, console = visit
    assert len(console) == 1
    assert "the driver ran" in console[0]
    assert (seen["fetched"], seen["broken"]) == (0, 0)

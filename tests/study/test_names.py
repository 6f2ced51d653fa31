"""Names from users' files stay text, in the report, in tables and in the names of files."""

import csv

import numpy as np
import pandas as pd
import xarray as xr
from support import command, write_study

NAMES = ["</script><img src=x onerror=alert(1)>", "=HYPERLINK(1)", "../../../out", r"$\oops{$ 长白山"]


def test_odd_names_pass_through_a_study_and_its_exports(tmp_path):
    folder = tmp_path / "one/two/study"
    rows = [
        [name, 125 + number % 2, 44 + number // 2, "rayleigh_phase", period, velocity, 0.02]
        for number, name in enumerate(NAMES)
        for period, velocity in zip([8, 12, 20, 30], [3.05, 3.2, 3.5, 3.75], strict=True)
    ]
    study = write_study(folder, "[invert]\nmax_models = 1\nkept_samples = 8\n[model]\nspacing = 1", curves="curves.csv")
    columns = ["site", "longitude", "latitude", "quantity", "period_s", "value", "sigma"]
    pd.DataFrame(rows, columns=columns).to_csv(folder / "curves.csv", index=False)
    report = study.run(workers=1)[-1]
    for product, format in (("curves", "surf96"), ("sites", "model96")):
        assert command("export", folder, product, "--format", format, "--to", study.results / format).code == 0
        assert len(list((study.results / format).iterdir())) == len(NAMES) + 1

    assert not report.notes.omissions
    np.testing.assert_array_equal(sorted(xr.load_dataset(study.results / "sites.nc").site.values), sorted(NAMES))
    page = (study.results / "report.html").read_text(encoding="utf-8")
    assert "onerror=alert" in page
    assert "<img src=x" not in page
    for table in study.results.rglob("*.csv"):
        assert not any(
            cell.startswith("=") for row in csv.reader(table.read_text("utf-8").splitlines()) for cell in row
        )
    outside = {path.name for path in tmp_path.rglob("*") if path.is_file() and not path.is_relative_to(study.results)}
    assert outside == {"study.toml", "curves.csv"}

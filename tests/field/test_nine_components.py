"""Nine-component stacks from Alaska and the western United States, against their author's rotation and picks."""

import numpy as np
import obspy
from support import write_study


def test_our_rotation_gives_the_authors(field_data, tmp_path, record_property):
    folder = field_data / "ccf-9comp-alaska-wus/wus"
    study = write_study(tmp_path, correlations=folder / "COR_*_BH[ZNE]_*_BH[ZNE].SAC")
    study.run(until="correlate", workers=1)
    errors = []
    for path in study.export("correlations", "sac", tmp_path / "sac"):
        first, second = path.stem[-2:]
        theirs = obspy.read(folder / f"COR_TA.109C_BH{first}_TA.R11A_BH{second}.SAC")[0].data
        errors.append(np.abs(obspy.read(path)[0].data - theirs).max() / np.abs(theirs).max())
    record_property("largest difference over the peak", max(errors))
    assert len(errors) == 9
    assert max(errors) < 1e-3

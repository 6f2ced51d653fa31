"""The papers whose methods a study used."""

from collections.abc import Collection

_BY_PRESET = {
    "zheng2011": "Zheng et al. (2011), J. Geophys. Res. 116, B12312",
    "guo2015": "Guo et al. (2015), Earth Planet. Sci. Lett. 416",
    "li2016": "Li et al. (2016), J. Geophys. Res. Solid Earth, doi:10.1002/2015JB012459",
    "kang2016": "Kang et al. (2016), Geophys. J. Int.",
    "liu2017": "Liu et al. (2017), Earth Planet. Sci. Lett.",
}
_BY_STAGE = {
    "orient": ["Niu & Li (2011), Earthq. Sci. 24"],
    "correlate": ["Bensen et al. (2007), Geophys. J. Int. 169"],
    "dispersion": ["Bensen et al. (2007), Geophys. J. Int. 169", _BY_PRESET["zheng2011"]],
    "ellipticity": [_BY_PRESET["li2016"], _BY_PRESET["kang2016"]],
    "receiver": ["Ligorría & Ammon (1999), Bull. Seismol. Soc. Am. 89", _BY_PRESET["kang2016"]],
    "maps": ["Barmin et al. (2001), Pure Appl. Geophys. 158"],
    "invert": [_BY_PRESET["kang2016"], "Brocher (2005), Bull. Seismol. Soc. Am. 95"],
    "adjoint": [_BY_PRESET["liu2017"]],
}


def papers_to_cite(stages: Collection[str], preset: str, linear: bool) -> dict[str, list[str]]:
    """What each paper was used for."""
    by_stage = _BY_STAGE | ({"invert": [_BY_PRESET["guo2015"]]} if linear else {})
    papers = {_BY_PRESET[preset]: ["the preset"]} if preset in _BY_PRESET else {}
    for stage in stages:
        for paper in by_stage.get(stage, []):
            papers.setdefault(paper, []).append(stage)
    return papers

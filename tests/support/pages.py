"""Reports for tests: what a page says, and motor units without the cost of finding them."""

from collections import defaultdict
from html.parser import HTMLParser

import numpy as np

import myoarray as ma
from myoarray._prepare.prepared import clean
from myoarray._units.building import build_units


class Page(HTMLParser):
    """``text[id]`` of each section (``""`` for the whole page), and all tags and ids."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.ids, self._section = set(), [], None
        self._words = defaultdict(list)
        self.feed(path.read_text(encoding="utf-8"))
        self.text = {name: " ".join(words) for name, words in self._words.items()}

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if name := dict(attributes).get("id"):
            self.ids.append(name)
        if tag == "section":
            self._section = name

    def handle_data(self, data):
        if self.lasttag != "style":
            for name in {"", self._section}:
                self._words[name] += data.replace("\N{MINUS SIGN}", "-").split()


def true_units(simulation):
    """The simulation's own trains as MotorUnits, each moved onto the peak of its potential."""
    recording = simulation.recording
    step = recording.grid.columns
    trains = [
        unit.discharges + np.square(unit.muap_uv[step:] - unit.muap_uv[:-step]).sum(axis=0).argmax()
        for unit in simulation.units
    ]
    trains = [train[train < recording.samples] for train in trains]
    sources = np.abs(np.random.default_rng(0).normal(0, 0.01, (len(trains), recording.samples)))
    for source, train in zip(sources, trains, strict=True):
        source[train] = 1
    cleaned = clean(recording)
    units = build_units(
        recording,
        cleaned.emg_uv,
        trains,
        list(sources.astype(np.float32)),
        method="truth",
        bad_channels=cleaned.quality.bad_channels,
        rejected={},
    )
    return ma.MotorUnits._of(units)

"""Files of each format version, from simulated EEG. They must open for ever: never make them anew."""

import json
from pathlib import Path

import numpy as np
import pytest

from fusebci.drivers.sources import read_continuous
from fusebci.drivers.stream import Marker, SourceOptions
from fusebci.models import compile_decoder
from fusebci.models.model_file import load_model

FORMAT_1 = Path(__file__).with_name("1")
EXPECTED = json.loads((FORMAT_1 / "probabilities.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", EXPECTED)
def test_a_model_of_format_1_still_gives_its_probabilities(name):
    model = load_model(FORMAT_1 / f"{name}.fbci")
    channels, samples = np.indices((len(model.channels), model.preprocessing.samples))
    epoch = 5 * np.sin(samples**2 * (channels + 1) / 7)
    scorer = compile_decoder(model.decoder)
    assert [scorer(gain * epoch)[0] for gain in (1, -1, 0.2)] == pytest.approx(EXPECTED[name], abs=1e-4)
    assert model.markers == {"car": ("car",), "face": ("face",)}


def test_a_recording_of_format_1_still_opens_whole():
    recording = read_continuous(FORMAT_1 / "recording.xdf", SourceOptions())
    assert (recording.info.channels, recording.info.aux) == (("Cz", "Oz"), ("TRIG",))
    assert recording.samples.tolist() == [[n, -n / 4, 0] for n in range(50)]
    assert recording.stamps.tolist() == [10 + n / 100 for n in range(50)]
    assert recording.markers == (Marker("face", 10.1, trial="t1", label="car", stimulus="é.png"),)

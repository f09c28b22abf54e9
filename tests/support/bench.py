"""The engine on a fake clock, with no threads and no sockets."""

import json

import numpy as np

from fusebci.drivers.source import Chunk
from fusebci.drivers.stream import StreamInfo
from fusebci.models import make_decoder
from fusebci.models.model import Model
from fusebci.models.preprocessing import Preprocessing
from fusebci.service.live.collection import Collection
from fusebci.service.live.engine import Engine
from fusebci.service.live.outbox import Outbox
from fusebci.service.pipeline.epocher import Epocher
from fusebci.service.pipeline.scorer import Scorer

CHANNELS = ("O1", "O2", "PO7", "PO8")
SETTINGS = Preprocessing(1, 20, 0.0, 0.6, rate=250)


def small_model(settings=SETTINGS, channels=CHANNELS, amplitude=3.0, name="small"):
    """Trained on noise: it only has to give probabilities."""
    epochs = np.random.default_rng(0).normal(size=(20, len(channels), settings.samples))
    decoder = make_decoder("erp-concat", rate=settings.rate, tmin=settings.tmin, channels=channels)
    decoder.fit(epochs, ["a", "b"] * 10)
    markers = {"a": ("a",), "b": ("b",)}
    return Model(name, "erp-concat", decoder, settings, markers, np.full(len(channels), amplitude))


class KeepingScorer(Scorer):
    def __init__(self, model):
        super().__init__(model)
        self.epochs = {}

    def score(self, epoch):
        self.epochs[epoch.trial.id] = epoch.data
        return super().score(epoch)


class Bench:
    def __init__(self, model=None, rate=500.0, aux=(), trigger=None, start=100.0, **options):
        model = model or small_model()
        self.time, self.messages, self.rng = start, [], np.random.default_rng(1)
        self.info = StreamInfo("bench", rate, model.channels, aux)
        outbox = Outbox()
        outbox.listeners.append(lambda message, text: self.messages.append(json.loads(text)))
        self.engine = Engine(
            outbox, Collection(model.recipe, None, False), clock=lambda: self.time, **options
        )
        self.scorer = KeepingScorer(model)
        self.engine.connect(self.info, trigger)
        self.engine.use(self.scorer, Epocher(self.info, model.channels, model.preprocessing))

    @property
    def outcomes(self):
        return [message for message in self.messages if message["type"] in ("prediction", "rejected")]

    @property
    def endings(self):
        """Each outcome's reason, or "scored"."""
        return [outcome.get("reason", "scored") for outcome in self.outcomes]

    def stream(self, seconds, change=lambda samples, times: samples, stamp_error=0.0):
        """Noise in 20 ms chunks, in real time on the fake clock."""
        size = round(0.02 * self.info.rate)
        for _ in range(round(seconds / 0.02)):
            times = self.time + np.arange(1, size + 1) / self.info.rate
            self.time = float(times[-1])
            samples = 10 * self.rng.normal(size=(size, len(self.info.columns)))
            samples[:, len(self.info.channels) :] = 0
            self.engine.feed(Chunk(change(samples, times), times + stamp_error), self.time)
            self.engine.tick()

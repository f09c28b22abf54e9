"""What the tests of the papers' recipes share."""

import json

from fusebci.models import make_decoder
from fusebci.models.state import decode, encode

from .planted import CHANNELS


def fit(recipe, epochs, labels, rate=128.0, tmin=-0.1, channels=CHANNELS, **settings):
    return make_decoder(recipe, rate=rate, tmin=tmin, channels=channels, **settings).fit(epochs, labels)


def reloaded(value):
    arrays = {}
    return decode(json.loads(json.dumps(encode(value, arrays))), arrays)

"""Another program's amplifier: `outlet.py NAME RATE CHANNEL...` sends noise until it is killed."""

import sys
import time

import numpy as np
import pylsl

name, rate, channels = sys.argv[1], float(sys.argv[2]), sys.argv[3:]
info = pylsl.StreamInfo(name, "EEG", len(channels), rate, pylsl.cf_float32, name)
info.set_channel_labels(channels)
outlet, rng = pylsl.StreamOutlet(info), np.random.default_rng(0)
print(pylsl.local_clock(), flush=True)
start, sent = pylsl.local_clock(), 0
while True:
    time.sleep(0.01)
    if (due := int((pylsl.local_clock() - start) * rate)) > sent:
        outlet.push_chunk(10 * rng.normal(size=(due - sent, len(channels))), start + (due - 1) / rate)
        sent = due

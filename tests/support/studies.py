"""Small simulated studies of several people and runs, and a quick decoder to evaluate on them."""

from dataclasses import replace

import numpy as np

from fusebci.models.evaluation import Candidate
from fusebci.models.recipes import make_decoder
from fusebci.models.trials import Trials

from .planted import CHANNELS, planted


def as_run(epochs, labels, *, person="1", session="1", run="1", step=1.0, channels=CHANNELS):
    onsets = step * np.arange(len(labels))
    trials = Trials.of_one_run(epochs, np.asarray(labels), onsets, rate=128.0, tmin=-0.1, channels=channels)
    names = {"people": person, "sessions": session, "runs": f"{person}-{run}"}
    return replace(trials, **{field: np.full(len(labels), name) for field, name in names.items()})


def study(people=1, runs=1, trials=40, step=1.0, **options):
    """`trials` in each run. Two runs make a session."""
    parts = []
    for person in range(people):
        epochs, labels = planted(trials * runs, seed=person, **options)
        for run in range(runs):
            rows = slice(run * trials, (run + 1) * trials)
            names = {"person": f"p{person}", "session": str(run // 2), "run": str(run)}
            parts.append(as_run(epochs[rows], labels[rows], step=step, **names))
    return parts[0].joined(*parts[1:])


def labelled_files(files, *, each_a_person, effect=0.0, windows=10, seed=0):
    """Files of one label each. Each has its own signature, and the classes differ by `effect` alone."""
    rng, parts = np.random.default_rng(seed), []
    after = np.arange(64) > 13
    for file in range(files):
        signature = 3 * rng.normal(size=(len(CHANNELS), 1)) + effect * (file % 2)
        epochs = rng.normal(size=(windows, len(CHANNELS), 64)) + signature * after
        person = f"p{file}" if each_a_person else "p"
        parts.append(as_run(epochs, ["ab"[file % 2]] * windows, person=person, run=str(file), step=0.25))
    return parts[0].joined(*parts[1:])


def candidate(trials, recipe="erp-concat", name=None, **settings):
    decoder = make_decoder(recipe, rate=trials.rate, tmin=trials.tmin, channels=trials.channels, **settings)
    return Candidate(name or recipe, decoder, trials)

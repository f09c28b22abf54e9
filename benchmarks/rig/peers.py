"""What fusebci is measured against, each behind the same FastAPI websocket on uvicorn."""

import argparse
import asyncio
import contextlib
import json
import threading
import time
from collections import deque

import pylsl
import uvicorn
from fastapi import FastAPI, WebSocket, WebSocketDisconnect
from threadpoolctl import threadpool_limits


def relay(given, send):
    """The floor: pulls from LSL, and sends a message when a trial's last sample has come."""
    names = given.name, f"{given.name}-markers"
    eeg, markers = (pylsl.StreamInlet(pylsl.resolve_byprop("name", name, 1, 20)[0]) for name in names)
    for inlet in (eeg, markers):
        inlet.open_stream(20)
    due = deque()

    def listen():
        while True:
            due.append(markers.pull_sample()[1] + given.last - 1e-4)

    threading.Thread(target=listen, daemon=True).start()
    print("ready", flush=True)
    while True:
        _, stamps = eeg.pull_chunk(1.0, 128, min_samples=1, as_numpy=True)
        if len(stamps) and due and stamps[-1] >= due[0]:
            send(json.dumps({"type": "prediction", "onset": due.popleft()}))


def mne_lsl(given, send):
    """StreamLSL, its causal filter, EpochsStream, and pyRiemann's xDAWN tangent-space pipeline."""
    import joblib
    from mne_lsl.stream import EpochsStream, StreamLSL

    pipeline, by_hand = joblib.load(given.pipeline), given.contender == "mne-lsl-by-hand"
    threadpool_limits(1)
    delay = None if by_hand else 0.001
    stream = StreamLSL(bufsize=2, name=given.name).connect(acquisition_delay=delay, timeout=20)
    stream.set_channel_types({"STI": "stim"}, on_unit_change="ignore")
    stream.filter(1, 20, picks="eeg", iir_params={"order": 2, "ftype": "butter", "output": "sos"})
    end = given.last + 0.5 / stream.info["sfreq"]  # Its window leaves out tmax.
    epochs = EpochsStream(stream, 4, 1, "STI", tmin=0, tmax=end, baseline=None, picks="eeg")
    epochs.connect(acquisition_delay=delay)
    print("ready", flush=True)
    seen = 0
    while True:
        if by_hand:
            stream.acquire()
            if stream.n_new_samples != seen:
                seen = stream.n_new_samples
                epochs.acquire()
        if count := epochs.n_new_epochs:
            for probabilities in pipeline.predict_proba(
                epochs.get_data(n_epochs=count)[:, :, :: given.stride]
            ):
                send(json.dumps({"type": "prediction", "probabilities": probabilities.tolist()}))
        else:
            time.sleep(0.0002)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("contender", choices=["relay", "mne-lsl", "mne-lsl-by-hand"])
    parser.add_argument("name")
    parser.add_argument("--port", type=int)
    parser.add_argument("--last", type=float)
    parser.add_argument("--pipeline")
    parser.add_argument("--stride", type=int, help="from the stream's rate to the pipeline's")
    given, app = parser.parse_args(), FastAPI()

    @app.websocket("/v1/stream")
    async def stream(socket: WebSocket):
        await socket.accept()
        loop, queue = asyncio.get_running_loop(), asyncio.Queue()
        arguments = given, lambda text: loop.call_soon_threadsafe(queue.put_nowait, text)
        threading.Thread(
            target=relay if given.contender == "relay" else mne_lsl, args=arguments, daemon=True
        ).start()
        with contextlib.suppress(WebSocketDisconnect):
            while True:
                await socket.send_text(await queue.get())

    uvicorn.run(app, host="127.0.0.1", port=given.port, log_level="error", ws_per_message_deflate=False)


if __name__ == "__main__":
    main()

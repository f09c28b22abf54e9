// The bar at the top: source, stream, model and recording.

import { $, show } from "./dom.js";
import { milliseconds } from "./format.js";
import { bci, hear } from "./service.js";

const TONES = { streaming: "good", connecting: "warn", ended: "warn", lost: "bad", refused: "bad" };
const STALE_MS = 1000;

hear("status", ({ source, markers, model, recording }) => {
  show("source", source.state, TONES[source.state]);
  show("stream", source.channels ? `${source.name} · ${source.channels.length} ch · ${source.rate} Hz` : "–");
  $("stream").title = source.channels
    ? `Measured: ${source.effective_rate} Hz, with ${milliseconds(source.jitter_ms)} of jitter`
    : "";
  show(
    "age",
    source.age_ms > STALE_MS ? `${Math.round(source.age_ms / 1000)} s` : milliseconds(source.age_ms),
  );
  show("gaps", source.gaps ?? "–");
  $("marker-stream").parentElement.hidden = !markers;
  if (markers) {
    show("marker-stream", markers.connected ? "connected" : "not found", markers.connected ? "good" : "");
    $("marker-stream").title = markers.stream;
  }
  show("model", model ?? "none yet");
  if (!recording) show("recording", "off");
  else show("recording", recording.error ? "stopped" : recording.file, recording.error ? "bad" : "good");
});

bci.on("connection", ({ error }) => {
  document.body.classList.toggle("offline", Boolean(error));
  if (!error) return;
  show("source", "no service", "bad");
  for (const id of ["age", "recording"]) show(id, "–");
});

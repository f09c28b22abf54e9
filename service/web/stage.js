// What the participant sees: runs a block on the whole screen, and marks each picture.

import { $ } from "./dom.js";
import { Sequence } from "./sequence.js";
import { bci, hear } from "./service.js";

const stage = $("stage");
const canvas = $("picture");
const pen = canvas.getContext("2d");

let streaming = false;
hear("status", ({ source }) => (streaming = source.state === "streaming"));
bci.on("missed", ({ reason }) => reason === "restart" && (streaming = false));
bci.on("source", ({ state }) => (streaming = state === "streaming"));

function say(text) {
  if ($("stage-text").textContent !== text) $("stage-text").textContent = text;
}

/** A browser that refuses either still shows the block, in its window. */
function takeScreen({ fullscreen }) {
  if (fullscreen) stage.requestFullscreen?.().catch(() => {});
  return navigator.wakeLock?.request().catch(() => null);
}

/**
 * Call it straight from a click, or the browser refuses the full screen.
 * `load(say)` gives the trials. The result has the finished `sequence`, the trial `ids` and the `pauses`.
 */
export async function present(settings, load) {
  const ending = new AbortController();
  const { signal } = ending;
  const listen = (type, listener) => document.addEventListener(type, listener, { signal });
  const run = { sequence: null, ids: [], pauses: 0 };
  /** Null, or what has paused the block: "key" or "hidden". */
  let paused = null;

  const screen = {
    show({ bitmap }) {
      say("");
      pen.drawImage(bitmap, 0, 0);
      stage.classList.add("lit");
    },
    hide() {
      pen.clearRect(0, 0, canvas.width, canvas.height);
      stage.classList.remove("lit");
    },
    mark({ category, name }, time) {
      run.ids.push(bci.mark(category, { time, label: category, stimulus: name }));
    },
  };

  function pause(cause) {
    run.pauses += !paused;
    paused = cause;
    run.sequence?.interrupt();
  }

  function resume() {
    if (!paused) return;
    paused = null;
    awake = takeScreen(settings);
  }

  function frame(time) {
    const { sequence } = run;
    const between = sequence.phase === "blank" || sequence.phase === "lead-in";
    if (paused) {
      say("Paused. Space goes on, Esc stops.");
    } else if (between && !(bci.ready && streaming)) {
      // Pictures without EEG would only tire the participant.
      sequence.interrupt();
      say("Waiting for the EEG. Esc stops.");
    } else {
      if (sequence.phase === "lead-in") say("");
      sequence.frame(time);
    }
    stage.classList.toggle("fixating", settings.cross || sequence.phase === "lead-in");
  }

  canvas.width = canvas.height = settings.size;
  $("patch").hidden = !settings.patch;
  [stage.hidden, stage.className] = [false, ""];
  document.body.classList.add("presenting");
  let awake = takeScreen(settings);

  listen("visibilitychange", () => document.hidden && pause("hidden"));
  listen("pointerup", resume);
  listen("keydown", (event) => {
    if (event.repeat) return;
    if (event.key === "Escape") ending.abort();
    if (event.key === " ") (paused ? resume : pause)("key");
    // Otherwise this Esc would also close the dialog that is about to show the report.
    if (event.key === "Escape" || event.key === " ") event.preventDefault();
  });
  // In full screen the browser keeps Esc to itself. Changing tabs leaves full screen too.
  listen("fullscreenchange", () => !document.fullscreenElement && paused !== "hidden" && ending.abort());
  const stopFeedback = bci.on("prediction", ({ trial, label }) => {
    if (settings.feedback && !paused && trial === run.ids.at(-1) && run.sequence.phase !== "drawn")
      say(label);
  });

  try {
    const trials = await load((text) => {
      signal.throwIfAborted();
      say(text);
    });
    run.sequence = new Sequence(trials, settings, screen);
    await new Promise((resolve) => {
      requestAnimationFrame(function next(time) {
        if (!signal.aborted) frame(time);
        if (signal.aborted || run.sequence.phase === "done") resolve();
        else requestAnimationFrame(next);
      });
    });
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    ending.abort();
    stopFeedback();
    awake?.then((lock) => lock?.release());
    if (document.fullscreenElement) await document.exitFullscreen().catch(() => {});
    stage.hidden = true;
    document.body.classList.remove("presenting");
    for (const { bitmap } of run.sequence?.trials ?? []) bitmap.close();
  }
  return run;
}

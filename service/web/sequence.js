// The timing of a block, frame by frame. It has no clock and no screen of its own.

const LEAD_IN_MS = 1500;
const FEWEST_FRAMES = 5;

/**
 * `screen` has show(trial), hide() and mark(trial, time).
 * What is drawn in one frame goes to the display when the next begins, so that one's timestamp is the onset.
 */
export class Sequence {
  shown = 0;
  dropped = 0;
  /** Names of the pictures whose own frame was late, so that their onset is uncertain. */
  late = [];
  /** Milliseconds from one frame to the next, measured in each lead-in. */
  period = null;
  phase = "lead-in";

  #intervals = [];
  #previous = null;
  #due = null;

  constructor(trials, settings, screen) {
    Object.assign(this, { trials, settings, screen });
  }

  /** Takes the picture away. The next frame begins a new lead-in, and a picture without a marker comes again. */
  interrupt() {
    this.screen.hide();
    [this.phase, this.#previous, this.#intervals] = ["lead-in", null, []];
  }

  /** Call it with each timestamp from requestAnimationFrame, until `phase` is "done". */
  frame(time) {
    const interval = this.#previous === null ? null : time - this.#previous;
    this.#previous = time;
    if (this.phase === "lead-in") return this.#leadIn(time, interval);
    const skipped = Math.max(0, Math.round(interval / this.period) - 1);
    this.dropped += skipped;
    if (this.phase === "drawn") {
      const trial = this.trials[this.shown++];
      this.screen.mark(trial, time);
      if (skipped) this.late.push(trial.name);
      [this.phase, this.#due] = ["picture", time + this.settings.picture];
    }
    const visibleAt = time + this.period;
    if (visibleAt < this.#due - this.period / 2) return;
    if (this.phase === "picture") {
      const { shortest, longest } = this.settings;
      this.screen.hide();
      [this.phase, this.#due] = ["blank", visibleAt + shortest + Math.random() * (longest - shortest)];
    } else if (this.shown < this.trials.length) {
      this.screen.show(this.trials[this.shown]);
      this.phase = "drawn";
    } else {
      this.phase = "done";
    }
  }

  #leadIn(time, interval) {
    if (interval === null) this.#due = time + LEAD_IN_MS;
    else if (interval > 0) this.#intervals.push(interval);
    if (time < this.#due || this.#intervals.length < FEWEST_FRAMES) return;
    // Browsers round timestamps, so a mean is needed. Dropped frames are left out of it.
    const usual = this.#intervals.sort((a, b) => a - b)[Math.floor(this.#intervals.length / 4)];
    const single = this.#intervals.filter((each) => each < 1.5 * usual);
    this.period = single.reduce((sum, each) => sum + each) / single.length;
    this.phase = "blank";
  }
}

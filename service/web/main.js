// Each panel sets itself up when it is imported.

import "./header.js";
import "./notices.js";
import "./monitor.js";
import "./traces.js";
import "./scalp.js";
import "./erps.js";
import "./trials.js";
import "./score.js";
import "./calibration.js";
import "./model.js";
import "./presenter.js";
import { bci, poll } from "./service.js";

const stop = bci.on("connection", ({ error }) => {
  if (!error && stop()) poll();
});

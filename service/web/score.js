// Running accuracy, the confusion matrix and latency, as the service counts them.

import { $, element, show, whenChanged } from "./dom.js";
import { counted, milliseconds, percent } from "./format.js";
import { hear } from "./service.js";

const heading = (name, scope) => element("th", { scope, title: name }, name);

const drawConfusion = whenChanged((classes, confusion) => {
  $("no-score").hidden = classes.length > 0;
  $("confusion").hidden = !classes.length;
  const rows = confusion.map((counts, truth) => {
    const total = counts.reduce((sum, count) => sum + count) || 1;
    const cells = counts.map((count, predicted) =>
      element("td", { class: predicted === truth ? "hit" : "", style: `--share:${count / total}` }, count),
    );
    return element("tr", {}, heading(classes[truth], "row"), ...cells);
  });
  const corner = element("th", { class: "corner" }, "true ╲ predicted");
  const head = element("tr", {}, corner, ...classes.map((name) => heading(name, "col")));
  $("confusion").replaceChildren(element("thead", {}, head), element("tbody", {}, ...rows));
});

hear("status", ({ score, latency_ms: latency }) => {
  const { classes, trials } = score;
  show(
    "score-basis",
    classes.length ? `${counted(trials, "trial")} · chance ${percent(1 / classes.length)}` : "",
  );
  show("accuracy", percent(score.balanced_accuracy));
  show("latency", milliseconds(latency?.median));
  show("latency-p99", milliseconds(latency?.p99));
  drawConfusion(classes, score.confusion);
});

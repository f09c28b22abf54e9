// Warnings, in a strip under the bar.

import { $, element } from "./dom.js";
import { bci, hear } from "./service.js";

const shown = new Map();
/** The service keeps a warning for good. One that was dismissed comes back when it is given again. */
const dismissed = new Set();

/** Shows, replaces or, without a text, removes the notice of that key. */
function notice(key, text, tone = "bad") {
  if (shown.get(key)?.firstChild.textContent === text) return;
  shown.get(key)?.remove();
  shown.delete(key);
  if (!text) return;
  const node = element("div", { class: "notice", "data-tone": tone }, element("p", { class: "wide" }, text));
  if (tone === "warn") {
    node.appendChild(element("button", {}, "Dismiss")).onclick = () => {
      dismissed.add(key);
      notice(key, null);
    };
  }
  shown.set(key, node);
  $("notices").append(node);
}

hear("status", ({ source, warnings }) => {
  notice("source", source.state === "streaming" ? null : source.detail);
  const current = new Map(Object.entries(warnings).map(([code, text]) => [`warning ${code}`, text]));
  for (const key of shown.keys()) if (key.startsWith("warning ") && !current.has(key)) notice(key, null);
  for (const [key, text] of current) if (!dismissed.has(key)) notice(key, text, "warn");
});

hear("restart", () => dismissed.clear());
bci.on("warning", ({ code }) => dismissed.delete(`warning ${code}`));
bci.on("connection", ({ error }) => notice("connection", error?.status === 401 ? null : error?.message));
bci.on("error", ({ detail }) => notice("refused", `The service refused a marker. ${detail}`, "warn"));
bci.on("missed", ({ reason, first, last }) => {
  const text =
    reason === "restart"
      ? "The service has restarted. Its calibration and score begin anew; saved models can be loaded again."
      : `This page missed messages ${first} to ${last} while it was away. The score still counts them.`;
  notice("missed", text, "warn");
});

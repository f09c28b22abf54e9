// The presenter's dialog: the pictures, the settings, and the report on a block.

import { makeBlock } from "./block.js";
import { $, attempt, element, onSubmit, show } from "./dom.js";
import { counted, milliseconds, some } from "./format.js";
import { byCategory, prepare } from "./pictures.js";
import { placeholders } from "./placeholders.js";
import { bci } from "./service.js";
import { present } from "./stage.js";

const THUMBNAIL = 150;

const dialog = $("presenter");
const form = $("presenter-form");
let categories = placeholders;

function readSettings() {
  const inputs = [...form.querySelectorAll("input[name]")];
  const valueOf = (input) => (input.type === "checkbox" ? input.checked : input.valueAsNumber);
  return Object.fromEntries(inputs.map((input) => [input.name, valueOf(input)]));
}

function card([category, pictures]) {
  const canvas = element("canvas", { width: THUMBNAIL, height: THUMBNAIL });
  prepare(pictures[0], { ...readSettings(), size: THUMBNAIL }).then(
    (bitmap) => canvas.getContext("2d").drawImage(bitmap, 0, 0),
    () => (canvas.title = `${pictures[0].name} cannot be read.`),
  );
  const count = element("span", { class: "hint" }, ` ${pictures.length}`);
  return element(
    "figure",
    {},
    canvas,
    element("figcaption", { class: "clip", title: category }, category, count),
  );
}

function describe() {
  const { count, picture, shortest, longest } = readSettings();
  const total = count * categories.size;
  const seconds = Math.round((total * (picture + (shortest + longest) / 2)) / 1000);
  const length = `${seconds >= 60 ? `${Math.floor(seconds / 60)} min ` : ""}${seconds % 60} s`;
  show("block-length", seconds >= 0 ? `${total} pictures, ${length}. Space pauses, Esc stops.` : "");
  const few = [...categories].filter(([, pictures]) => pictures.length < count).map(([name]) => name);
  const notes = [
    categories === placeholders && "These are placeholder drawings, for trying it out.",
    few.length && `Some pictures will repeat, since there are fewer than ${count} in: ${some(few)}.`,
  ];
  show("picture-note", notes.filter(Boolean).join(" "));
}

function showPictures() {
  $("categories").replaceChildren(...[...categories].map(card));
  describe();
}

function report({ sequence, ids, pauses }, unreadable) {
  const { shown, trials, period, dropped, late } = sequence;
  const failed = ids.map((id) => bci.result(id)).filter((end) => end?.detail && end.reason !== "no_model");
  const sentences = [
    `${shown} of ${trials.length} pictures shown at ${(1000 / period).toFixed(1)} Hz.`,
    `${counted(dropped, "frame")} dropped.`,
    late.length && `Onset uncertain by a frame or more: ${some(late)}.`,
    bci.uncertaintyMs !== null && `Clocks matched to ${milliseconds(bci.uncertaintyMs)}.`,
    pauses && `Paused ${counted(pauses, "time")}.`,
    failed.length && `${counted(failed.length, "trial")} lost: ${failed[0].detail}`,
    unreadable.length && `Left out as unreadable: ${some(unreadable)}.`,
  ];
  const clean = !(dropped || failed.length || unreadable.length);
  show("block-report", sentences.filter(Boolean).join(" "), clean ? "good" : "warn");
  $("block-report").hidden = false;
}

onSubmit(form, async () => {
  const settings = readSettings();
  if (settings.shortest > settings.longest) {
    throw new Error(`The shortest blank is longer than the longest, ${settings.longest} ms. Swap them.`);
  }
  let block;
  $("block-report").hidden = true;
  dialog.close();
  try {
    const run = await present(settings, async (say) => {
      const total = settings.count * categories.size;
      block = await makeBlock(categories, settings, (done) => say(`Loading picture ${done} of ${total}`));
      return block.trials;
    });
    if (run.ids.length) report(run, block.unreadable);
  } finally {
    dialog.showModal();
  }
});

$("folder").onchange = ({ target }) =>
  attempt(form, () => {
    categories = target.files.length ? byCategory(target.files) : placeholders;
    showPictures();
  });
form.oninput = ({ target }) => (target.name === "grey" ? showPictures() : describe());
$("close-presenter").onclick = () => dialog.close();
$("open-presenter").onclick = () => {
  showPictures();
  dialog.showModal();
};

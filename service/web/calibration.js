// Collecting trials, and training on them.

import { colourOf } from "./classes.js";
import { $, attempt, element, meter, offer, onSubmit, show, whenChanged } from "./dom.js";
import { bci, hear } from "./service.js";

/** Classes that the user has unticked, such as a marker that only begins a block. */
const leftOut = new Set();
let state = null;

const included = () => Object.keys(state.counts).filter((name) => !leftOut.has(name));

function countRow(name) {
  const tick = element("input", { type: "checkbox", title: "Train on this class" });
  tick.checked = !leftOut.has(name);
  tick.onchange = () => {
    leftOut[tick.checked ? "delete" : "add"](name);
    render(state);
  };
  const text = element("span", { class: "clip", title: name }, name);
  return element("label", {}, tick, text, element("div"), element("b"));
}

const listClasses = whenChanged((names) => {
  const none = element("p", { class: "hint" }, "No labelled trials yet.");
  $("counts").replaceChildren(...(names.length ? names.map(countRow) : [none]));
});

// The fields follow the service only when it changes, so that what is being typed stays.
const followRecipe = whenChanged((recipe) => ($("recipe").value = recipe));
const followClasses = whenChanged((classes) => {
  const entries = Object.entries(classes ?? {}).flatMap(([name, markers]) =>
    markers.map((marker) => (marker === name ? name : `${name}=${marker}`)),
  );
  if (classes) $("classes").value = entries.join(", ");
});

function render(next) {
  state = next;
  const running = state.training === "running";
  const counts = Object.entries(state.counts);
  const most = Math.max(40, ...Object.values(state.counts));
  show("collecting", state.collecting ? "collecting" : "not collecting", state.collecting ? "good" : "");
  followRecipe(state.recipe, $("recipe").length);
  followClasses(state.classes);
  listClasses(counts.map(([name]) => name));
  for (const [index, [name, count]] of counts.entries()) {
    const [, , bar, number] = $("counts").children[index].children;
    bar.replaceWith(meter(count / most, colourOf(name)));
    number.textContent = count;
  }
  $("start").disabled = running;
  $("stop").disabled = !state.collecting;
  $("train").disabled = running || included().length < 2;
  $("progress").hidden = !running;
  $("progress").value = state.progress;
  if (state.training === "failed") show("training", state.detail, "bad");
  else show("training", running ? `${state.detail} …` : "");
}

const post = async (action, body) => render(await bci.call("POST", `/v1/calibration/${action}`, body));

onSubmit($("collect-form"), () => {
  const [classes, keep] = [$("classes").value.trim(), $("keep").checked];
  const held = Object.values(state.counts).reduce((sum, count) => sum + count, 0);
  if (!keep && held && !confirm(`Discard the ${held} trials collected so far?`)) return;
  return post("start", { classes: classes ? [classes] : null, recipe: $("recipe").value || null, keep });
});
$("stop").onclick = () => attempt($("collect-form"), () => post("stop"));

onSubmit($("train-form"), () => {
  if ($("recipe").value !== state.recipe) {
    throw new Error(
      `The trials were cut for ${state.recipe}. Choose it again, or press Start to change over.`,
    );
  }
  return post("train", { classes: included() });
});

hear("status", ({ calibration }) => render(calibration));
hear("recipes", (recipes) => {
  offer($("recipe"), recipes);
  render(state);
});

// The model in use with its verdict, and loading a saved one.

import { $, attempt, element, offer, onSubmit, show, whenChanged } from "./dom.js";
import { bci, get, hear, tell } from "./service.js";

function facts({ recipe, channels, preprocessing: { low, high, tmin, tmax }, training }) {
  const counts = Object.values(training.trials ?? {});
  return [
    ["Recipe", `${recipe}, ${channels.length} channels`],
    ["Epochs", `${tmin} to ${tmax} s, ${low}–${high} Hz`],
    ["Trained on", counts.length ? `${counts.reduce((sum, count) => sum + count)} trials` : "–"],
  ];
}

hear("model", (model) => {
  const { verdict = "", beats_chance: beats = null } = model?.training ?? {};
  const rows = model ? facts(model) : [["None yet. Train one, or load one.", ""]];
  $("facts").replaceChildren(
    ...rows.flatMap(([name, text]) => [element("dt", {}, name), element("dd", { class: "clip" }, text)]),
  );
  show("verdict", verdict, beats === null ? "" : beats ? "good" : "warn");
});

async function listChoices() {
  const { models, recipes } = await get("/v1/models");
  offer($("saved"), models.length ? models : [""], models.length ? models : ["No saved model"]);
  $("load").disabled = !models.length;
  tell("recipes", recipes);
}

const listOnNews = whenChanged(() => attempt($("load-form"), listChoices));
hear("status", ({ calibration, session }) => listOnNews(session, calibration.result?.file));

onSubmit($("load-form"), async () => {
  const { name } = await bci.call("PUT", "/v1/model", { name: $("saved").value });
  return `Loaded ${name}.`;
});

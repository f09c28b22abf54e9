// The mean epoch of each class, on one channel.

import { colourOf } from "./classes.js";
import { $, element, FONT, offer, themed, whenChanged } from "./dom.js";
import { get, hear, tell } from "./service.js";

const box = $("erps");
const select = $("erp-channel");
let plot = null;
let channel = "";

const size = () => ({ width: box.clientWidth, height: box.clientHeight });

const axis = (unit, more) => ({
  font: FONT,
  stroke: themed("dim"),
  grid: { stroke: themed("raised"), width: 1 },
  ticks: { show: false },
  values: (_, ticks) =>
    ticks.map((tick, at) => `${tick}${at === ticks.length - 1 ? unit : ""}`.replace("-", "−")),
  ...more,
});

function drawZeroLines(chart) {
  const { left, top, width, height } = chart.bbox;
  chart.ctx.fillStyle = "#4a5866";
  chart.ctx.fillRect(left, chart.valToPos(0, "y", true), width, 1);
  if (chart.scales.x.min <= 0) chart.ctx.fillRect(chart.valToPos(0, "x", true), top, 1, height);
}

const setClasses = whenChanged((names) => {
  plot?.destroy();
  $("no-erps").hidden = names.length > 0;
  const options = {
    ...size(),
    padding: [8, 20, 0, 0],
    legend: { show: false },
    cursor: { show: false },
    scales: {
      x: { time: false },
      y: { range: (_, low, high) => [Math.min(-1, 1.1 * low), Math.max(1, 1.1 * high)] },
    },
    axes: [axis(" ms", { size: 22, space: 55 }), axis(" µV", { size: 46 })],
    series: [{}, ...names.map((name) => ({ stroke: colourOf(name), width: 1.6, points: { show: false } }))],
    hooks: { drawAxes: [drawZeroLines] },
  };
  plot = names.length ? new uPlot(options, null, box) : null;
});

const setChannels = whenChanged((names) => offer(select, names));

async function refresh() {
  const asked = channel;
  const erps = await get(`/v1/erps?${new URLSearchParams({ channel })}`).catch((error) => error);
  if (asked !== channel) return;
  // A new model may lack the chosen channel.
  if (erps.status === 404) return pick("");
  if (erps instanceof Error) return;
  const classes = Object.entries(erps.classes);
  setChannels(erps.channels);
  select.value = erps.channel;
  tell("channel", erps.channel);
  setClasses(classes.map(([name]) => name));
  const means = classes.map(([, { mean }]) => mean);
  plot?.setData([means[0].map((_, sample) => 1000 * (erps.tmin + sample / erps.rate)), ...means]);
  $("erp-legend").replaceChildren(
    ...classes.map(([name, { trials }]) => {
      const count = element("span", { class: "hint" }, ` ${trials}`);
      return element("li", { class: "swatch clip", style: `--tone:${colourOf(name)}` }, name, count);
    }),
  );
}

function pick(name) {
  channel = name;
  refresh();
}

const refreshOnNews = whenChanged(refresh);
hear("status", ({ source, session, seq, calibration, score }) => {
  if (source.channels) refreshOnNews(session, seq, calibration.counts, score.confusion);
});
hear("pick", (name) => [...select.options].some(({ value }) => value === name) && pick(name));
select.onchange = () => pick(select.value);
new ResizeObserver(() => plot?.setSize(size())).observe(box);

// Charts over time, each with a legend and its numbers as a table. plotly.js is fetched for the first one.

import { Refusal } from "./api.js";
import { el, fill, table, tint } from "./dom.js";
import { number } from "./format.js";

let library = null;

function plotly() {
  library ??= new Promise((resolve, reject) => {
    const onerror = () => {
      library = null;
      reject(new Refusal(0, "The chart library did not load."));
    };
    document.head.append(el("script", { src: "page/plotly.js", onload: () => resolve(window.Plotly), onerror }));
  });
  return library;
}

function colour(name, opacity = 1) {
  const hex = getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim().slice(1);
  const pairs = hex.length === 3 ? [...hex].map((digit) => digit + digit) : hex.match(/../g);
  return `rgba(${pairs.map((pair) => parseInt(pair, 16))},${opacity})`;
}

// plotly.js reads tags in its texts.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

function traces({ name, kind, values, style = "line", band, faint, thin }, x, { unit, digits }) {
  const ink = colour(kind, faint ? 0.55 : 1);
  const shared = { x, y: values, name: plain(name), hovertemplate: `%{y:.${digits}f} ${plain(unit)}` };
  if (style === "bar") return [{ ...shared, type: "bar", marker: { color: ink, line: { width: 0 } } }];
  const line = { color: ink, width: thin ? 1 : 2, shape: style === "steps" ? "hvh" : "linear", dash: style === "dotted" ? "dot" : "solid" };
  const edges = (band ?? []).map((y, index) => ({
    x, y, mode: "lines", line: { width: 0 }, hoverinfo: "skip", fill: index ? "tonexty" : "none", fillcolor: colour(kind, 0.18),
  }));
  const lonely = values.filter((value) => value !== null).length < 13;
  return [...edges, { ...shared, mode: lonely ? "lines+markers" : "lines", line }];
}

function layout({ axis, fromZero = true }, x, width) {
  const every = Math.ceil((axis.ticks.length * (axis.tickWidth ?? 52)) / Math.max(width - 50, 100));
  const ticks = axis.ticks.filter((_, index) => index % every === 0);
  return {
    margin: { l: 42, r: 14, t: 6, b: 28 }, showlegend: false, barmode: "relative", bargap: x.length > 40 ? 0.08 : 0.25,
    paper_bgcolor: "transparent", plot_bgcolor: "transparent", hovermode: "x unified", dragmode: false,
    font: { family: getComputedStyle(document.body).fontFamily, size: 11, color: colour("soft") },
    hoverlabel: { bgcolor: colour("card"), bordercolor: colour("line"), font: { color: colour("text") } },
    xaxis: {
      type: "category", fixedrange: true, showgrid: false, tickangle: 0, ticklabelstandoff: 6, range: [-0.5, x.length - 0.5], automargin: true,
      categoryorder: "array", categoryarray: x, spikethickness: 1, spikecolor: colour("edge"),
      tickvals: ticks.map(([index]) => x[index]), ticktext: ticks.map(([, text]) => text),
    },
    yaxis: {
      fixedrange: true, ticklabelstandoff: 6, automargin: true, nticks: 6,
      gridcolor: colour("line"), zerolinecolor: colour("edge"), rangemode: fromZero ? "tozero" : "normal",
    },
  };
}

/** `show` takes {axis: {labels, ticks}, unit, digits, series, note}, and hides a chart that has no value. */
export function chartCard(title) {
  const [unit, legend, note, numbers] = [el("span.soft"), el("ul.legend"), el("p.soft"), el("div")];
  const plot = el("div.chart", { role: "img", "aria-label": `Chart: ${title}. Its numbers follow as a table.` });
  const details = el("details", { ontoggle: tabulate }, el("summary", {}, "Show as a table"), numbers);
  const node = el("section.card", { hidden: true }, el("div.row", {}, el("h2", {}, title), unit), legend, plot, note, details);
  let figure = null;

  function tabulate() {
    const { axis, series, digits } = figure;
    const rows = axis.labels.map((label, index) => [label, ...series.map((one) => number(one.values[index], digits))]);
    fill(numbers, details.open && table(title, ["Time", ...series.map((one) => one.name)], rows));
  }

  async function draw() {
    if (node.hidden || !plot.clientWidth) return;
    const Plotly = await plotly();
    // The hour that comes twice in autumn needs names of its own.
    const x = figure.axis.labels.map((label, index, all) => (all.indexOf(label) < index ? `${label} again` : label));
    const data = figure.series.flatMap((one) => traces(one, x, figure));
    await Plotly.react(plot, data, { ...layout(figure, x, plot.clientWidth), width: plot.clientWidth, height: plot.clientHeight },
      { displayModeBar: false });
  }

  async function show(wanted) {
    figure = { ...wanted, series: wanted.series.filter((one) => one && one.values.some((value) => value !== null)) };
    node.hidden = !figure.series.length;
    fill(unit, figure.unit);
    fill(note, figure.note);
    fill(legend, figure.series.map(({ name, kind, style, faint }) =>
      el(`li.${style === "bar" ? "" : "line"}.${style ?? ""}`, { style: tint(kind) }, el("i", { style: { opacity: faint ? 0.55 : 1 } }), name)));
    legend.hidden = figure.series.length < 2;
    tabulate();
    await draw();
  }

  const redraw = () => draw().catch(() => {}); // `show` reports a library that does not load
  new ResizeObserver(redraw).observe(plot);
  document.addEventListener("theme", redraw);
  return { node, show };
}

/** An asset's name and colour. A second one of a kind is drawn fainter. */
export function look(name, parts) {
  const { kind } = parts[name];
  return { kind, faint: Object.keys(parts).filter((one) => parts[one].kind === kind).indexOf(name) % 2 === 1 };
}

export const scaled = (values, factor) => values.map((value) => (value === null ? null : value * factor));

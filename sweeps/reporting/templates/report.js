"use strict";

const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const arrays = Object.fromEntries(
  Object.entries(data.arrays).map(([name, array]) => [name, decode(array)]),
);
const config = { displayModeBar: false, responsive: true };

function decode(array) {
  const { buffer } = Uint8Array.from(atob(array.data), (letter) => letter.charCodeAt(0));
  return array.bytes === 8 ? new Float64Array(buffer) : new Float32Array(buffer);
}

/** One scenario's values of a result that has `length` of them. */
function valuesOf(name, cell, length) {
  return Array.from(arrays[name].subarray(cell * length, (cell + 1) * length));
}

function total(value) {
  if (!Number.isFinite(value)) return "–";
  const plain = Math.abs(value) < 1e12 && (Math.abs(value) >= 1e-4 || value === 0);
  const options = { maximumSignificantDigits: 5, notation: plain ? "standard" : "scientific" };
  return value.toLocaleString("en", options);
}

function money(value) {
  if (!Number.isFinite(value)) return "–";
  const digits = total(Number(Math.abs(value).toPrecision(3)));
  const text = /\p{L}$/u.test(data.currency) ? `${digits} ${data.currency}` : data.currency + digits;
  return value < 0 ? `-${text}` : text;
}

/** Plotly reads tags in a label, and a user's text must stay text. */
function plain(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function percent(value) {
  return Number.isFinite(value) ? `${value.toFixed(1)}%` : "–";
}

/** A name in short lines. It is never cut short, for two names may differ only at their ends. */
function wrapped(name) {
  return name.match(/\S.{0,17}(?=\s|$)|\S.{0,17}/gu);
}

function policyName(policy) {
  if (policy === "optimal") return "Optimal";
  if (policy === "never") return "Never screen";
  const day = /^screen_(\d+)$/.exec(policy)?.[1];
  if (!day) return wrapped(policy).map(plain).join("<br>");
  return day === "1" ? "Screen day 1" : `Screen days 1–${day}`;
}

function layout(xaxis, yaxis, more) {
  const axis = { automargin: true, fixedrange: true, zeroline: false, gridcolor: "#e8ecf0" };
  return {
    margin: { t: 10, r: 14, b: 10, l: 10 },
    font: { family: "system-ui, sans-serif", color: "#1c2733" },
    xaxis: { ...axis, ...xaxis },
    yaxis: { ...axis, ...yaxis },
    ...more,
  };
}

/** Draws the boundary, and returns what a reader must know about its gaps. */
function drawBoundary(cell) {
  const scale = element("scale");
  const values = valuesOf(scale.value, cell, data.tenure.length);
  const line = { x: data.tenure, hovertemplate: "day %{x}: %{y:.4g}<extra></extra>" };
  const ability = valuesOf("boundary", cell, data.tenure.length);
  const y = values.map((value, i) => (Number.isFinite(value + ability[i]) ? value : null));
  element("direction").textContent = scale.value === "cutoff" ? data.direction : "above";
  const shown = y.filter((value) => value !== null);
  const alone = y.filter((value, i) => value !== null && y[i - 1] === null && y[i + 1] === null);
  const mode = alone.length || shown.length === 1 ? "markers" : "lines";
  const traces = [{ ...line, y, mode, name: "best policy", line: { color: data.colours[0], width: 3 } }];
  const yaxis = { ticksuffix: " ", type: "linear" };
  if (scale.value === "cutoff") {
    const marker = { color: data.colours[1], size: 9, symbol: "diamond" };
    const [x, cutoffs] = [0, 1].map((i) => data.rule.map((review) => review[i]));
    if (x.length) traces.push({ ...line, x, y: cutoffs, mode: "markers", marker, name: "recommended rule" });
    // A first day says so little that its cut-off can dwarf the rest.
    const [low, high] = [Math.min(...shown, ...cutoffs), Math.max(...shown, ...cutoffs)];
    if (low > 0 && high > 8 * low) {
      const ends = data.direction === "above" ? [low, Math.min(high, low * 200)] : [Math.max(low, high / 200), high];
      const range = [ends[0] / 1.2, ends[1] * 1.2].map(Math.log10);
      Object.assign(yaxis, { type: "log", range, dtick: "D2", minorloglabels: "complete" });
    }
  }
  if (scale.value === "boundary") {
    const average = data.tenure.map(() => arrays.prior_mean[cell]);
    traces.push({ ...line, y: average, mode: "lines", name: "average hire", line: { color: "#777", dash: "dash" } });
  }
  const tickvals = (element("boundary-chart").clientWidth < 480 ? [1, 3] : [1, 2, 5]).flatMap((step) => [1, 10, 100, 1e3, 1e4].map((ten) => step * ten));
  const xaxis = { title: { text: "Tenure (days)" }, type: "log", tickvals, tickangle: 0 };
  const legend = { orientation: "h", y: 1.02, yanchor: "bottom" };
  Plotly.react("boundary-chart", traces, layout(xaxis, yaxis, { legend, showlegend: true }), config);

  if (valuesOf("cutoff", cell, data.tenure.length).every(Number.isNaN)) {
    return `Here workers learn at rates of their own, so the best policy is not a list of cut-offs.
      The other two scales show it for a worker who seems to learn at the mean rate.`;
  }
  const gaps = [[Infinity, "nobody"], [-Infinity, "everybody"]].filter(([v]) => ability.includes(v));
  if (!gaps.length) return "";
  return `Days on which ${gaps.map(([, who]) => who).join(" or ")} is let go are left blank.`;
}

/** Bars of the difference from the baseline: whole costs are so alike that their bars would be too. */
function drawCosts(cell) {
  const savings = valuesOf("annual_policy_saving", cell, data.policies.length);
  const y = savings.map((_, i) => i);
  const bars = {
    type: "bar",
    orientation: "h",
    y,
    x: savings,
    marker: { color: savings.map((saving, i) => data.colours[saving < 0 ? 1 : i ? 5 : 0]) },
    hoverinfo: "none",
  };
  const annotations = savings.map((saving, i) => ({
    text: data.policies[i] === data.baseline ? "compared with" : plain(money(saving)),
    x: saving > 0 ? saving : 0,
    y: i,
    xanchor: "left",
    xshift: 5, // or the line at 0 would hide a minus
    showarrow: false,
  }));
  const xaxis = { zeroline: true, showticklabels: false, showgrid: false };
  const ticktext = data.policies.map((policy) => `${policyName(policy)} `);
  const yaxis = { autorange: "reversed", tickvals: y, ticktext, showgrid: false };
  const lines = Math.max(...ticktext.map((text) => text.split("<br>").length));
  const height = Math.max(340, 17 * (lines + 0.5) * savings.length);
  element("costs-chart").style.height = `${height}px`;
  Plotly.react("costs-chart", [bars], layout(xaxis, yaxis, { annotations, height }), config);
}

function redraw() {
  let cell = 0;
  for (const axis of data.axes) {
    const slider = element(axis.name);
    const shown = axis.values[slider.valueAsNumber];
    element(`${axis.name}-value`).textContent = shown;
    element(`${axis.name}-details`).textContent = axis.details[slider.valueAsNumber];
    slider.setAttribute("aria-valuetext", shown);
    cell = cell * axis.values.length + slider.valueAsNumber;
  }
  const index = arrays.gittins_index[cell];
  element("index").textContent = total(index);
  element("annual").textContent = money(arrays.annual_saving[cell]);
  element("saving").textContent = percent(arrays.saving_pct[cell]);
  element("fired").textContent = percent(100 * arrays.fired_fraction[cell * data.policies.length]);
  drawCosts(cell);
  const gaps = drawBoundary(cell);
  element("remark").textContent = Number.isNaN(index) ? "This scenario has no results." : gaps;
}

document.addEventListener("input", redraw);
// After Back, a browser puts the controls where they were, later than this runs and with no event.
window.addEventListener("pageshow", () => setTimeout(redraw));
redraw();

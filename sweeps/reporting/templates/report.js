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

function money(value) {
  if (!Number.isFinite(value)) return "–";
  const plain = Math.abs(value) < 1e12 && (Math.abs(value) >= 1e-4 || value === 0);
  const options = { maximumSignificantDigits: 6, notation: plain ? "standard" : "scientific" };
  return value.toLocaleString("en", options);
}

function percent(value) {
  return Number.isFinite(value) ? `${value.toFixed(1)}%` : "–";
}

function policyName(policy) {
  if (policy === "optimal") return "Optimal";
  if (policy === "never") return "Never screen";
  return policy === "screen_1" ? "Screen day 1" : `Screen days 1–${policy.split("_")[1]}`;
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
  const line = { x: data.tenure, hovertemplate: "day %{x}: %{y:.4f}<extra></extra>" };
  const y = values.map((value) => (Number.isFinite(value) ? value : null));
  const traces = [{ ...line, y, name: "boundary", line: { color: data.colours[0], width: 3 } }];
  if (scale.value === "boundary") {
    const average = data.tenure.map(() => arrays.prior_mean[cell]);
    traces.push({ ...line, y: average, name: "average hire", line: { color: "#777", dash: "dash" } });
  }
  const tickvals = [1, 2, 5].flatMap((step) => [1, 10, 100, 1e3, 1e4].map((ten) => step * ten));
  const xaxis = { title: { text: "Tenure (days)" }, type: "log", tickvals };
  const legend = { orientation: "h", y: 1.02, yanchor: "bottom" };
  Plotly.react("boundary-chart", traces, layout(xaxis, { ticksuffix: " " }, { legend, showlegend: true }), config);

  const ability = valuesOf("boundary", cell, data.tenure.length);
  const gaps = [[Infinity, "nobody"], [-Infinity, "everybody"]].filter(([v]) => ability.includes(v));
  if (!gaps.length) return "";
  return `Where there is no line, ${gaps.map(([, who]) => who).join(" or ")} is let go.`;
}

function drawCosts(cell) {
  const costs = valuesOf("policy_cost", cell, data.policies.length);
  const increases = valuesOf("increase_pct", cell, data.policies.length);
  const bars = {
    type: "bar",
    orientation: "h",
    y: data.policies.map(policyName),
    x: costs,
    text: costs.map((cost, i) => money(cost) + (i ? `  (+${percent(increases[i])})` : "")),
    marker: { color: costs.map((_, i) => data.colours[i ? 5 : 0]) },
    insidetextfont: { color: costs.map((_, i) => (i ? "black" : "white")) },
    hoverinfo: "none",
  };
  const xaxis = { title: { text: "Expected discounted cost" } };
  const yaxis = { autorange: "reversed", ticksuffix: " " };
  Plotly.react("costs-chart", [bars], layout(xaxis, yaxis), config);
}

function redraw() {
  let cell = 0;
  for (const axis of data.axes) {
    const slider = element(axis.name);
    const shown = axis.values[slider.valueAsNumber];
    element(`${axis.name}-value`).textContent = shown;
    slider.setAttribute("aria-valuetext", shown);
    cell = cell * axis.values.length + slider.valueAsNumber;
  }
  const index = arrays.gittins_index[cell];
  element("index").textContent = money(index);
  element("saving").textContent = percent(arrays.saving_pct[cell]);
  element("fired").textContent = percent(100 * arrays.fired_fraction[cell * data.policies.length]);
  drawCosts(cell);
  const gaps = drawBoundary(cell);
  element("remark").textContent = Number.isNaN(index) ? "This scenario has no results." : gaps;
}

document.addEventListener("input", redraw);
redraw();

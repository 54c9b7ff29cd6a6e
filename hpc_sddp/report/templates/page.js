"use strict";
const DATA = JSON.parse(document.getElementById("data").textContent);
// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#e69f00", "#56b4e9", "#cc79a7", "#f0e442", "#000000"];

// Plotly reads tags in names and hover labels, so users' text goes through this first.
function asText(text) {
  return String(text).replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
}

// Draws, or draws again, in the element with this id. `xaxis`, `yaxis` and the rest are Plotly's layout.
function plot(id, traces, { xaxis = {}, yaxis = {}, ...rest } = {}) {
  const axis = { gridcolor: "#edf1f5", zerolinecolor: "#c9d2dc", automargin: true, exponentformat: "SI" };
  const layout = {
    colorway: COLOURS,
    font: { family: "system-ui, sans-serif", size: 12, color: "#1d2733" },
    margin: { l: 50, r: 12, t: 28, b: 40 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    xaxis: { ...axis, ...xaxis },
    yaxis: { ...axis, ...yaxis },
    ...rest,
  };
  Plotly.react(id, traces, layout, { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]] });
}

function titled(text, more = {}) {
  return { title: { text, standoff: 6 }, ...more };
}

// The two traces that shade the space between `low` and `high`.
function band(x, low, high, name, fillcolor) {
  const edge = { x, name, legendgroup: name, mode: "lines", line: { width: 0, color: fillcolor } };
  return [{ ...edge, y: low, showlegend: false }, { ...edge, y: high, fill: "tonexty", fillcolor }];
}

// Draws one panel (see figure.py), both in the built book and in JupyterLab.
// Text in a frame was escaped by text.py, so it is safe as innerHTML.

const CX_PALETTES = {
  light: {
    blue: "#0072b2", orange: "#e69f00", green: "#009e73", red: "#d55e00", purple: "#cc79a7",
    sky: "#56b4e9", grey: "#7b848f", ink: "#222832", grid: "#e6e9ed", paper: "#ffffff",
  },
  dark: {
    blue: "#3d9be0", orange: "#f0b030", green: "#1fbf92", red: "#f07430", purple: "#dd92bc",
    sky: "#a5dcf7", grey: "#939ca8", ink: "#dde2e8", grid: "#30363f", paper: "#14181e",
  },
};
/** @type {Record<string, string>} */
const CX_DASHES = { solid: "none", dash: "6 3", dot: "2 3", dashdot: "7 2 2 2" };
/** @type {Record<string, string>} */
const CX_SYMBOLS = { square: "■", diamond: "◆", "triangle-up": "▲", star: "★", x: "✖", cross: "✚" };

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Element} parent @param {Tag} tag
 */
function cxElement(parent, tag, className = "", html = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, innerHTML: html }));
}

/** @returns {CxPalette} */
function cxPalette() {
  const dark =
    document.documentElement.dataset.theme === "dark" || document.body.dataset.jpThemeLight === "false";
  return CX_PALETTES[dark ? "dark" : "light"];
}

/**
 * A deep copy, since plotly edits its input. "@blue" and "@blue/55" (with opacity) become colours.
 * @param {any} node @param {CxPalette} palette @returns {any}
 */
function cxColoured(node, palette, key = "") {
  if (Array.isArray(node)) return node.map((child) => cxColoured(child, palette, key));
  if (node && typeof node === "object") {
    return Object.fromEntries(Object.entries(node).map(([k, v]) => [k, cxColoured(v, palette, k)]));
  }
  if (typeof node !== "string" || node[0] !== "@" || !key.includes("color")) return node;
  const [name, alpha = "ff"] = node.slice(1).split("/");
  const [r, g, b, a] = [1, 3, 5, 7].map((i) => parseInt((palette[name] + alpha).slice(i, i + 2), 16));
  return `rgba(${r},${g},${b},${(a / 255).toFixed(2)})`;
}

/** @param {{mark: string, colour: string}} entry @param {CxPalette} palette */
function cxSwatch({ mark, colour }, palette) {
  const ink = palette[colour];
  let shape = `<text x="11" y="10.5" font-size="12" text-anchor="middle" fill="${ink}">${CX_SYMBOLS[mark] ?? "●"}</text>`;
  if (mark in CX_DASHES) {
    shape = `<path d="M0 6H22" stroke="${ink}" stroke-width="2.5" stroke-dasharray="${CX_DASHES[mark]}"/>`;
  } else if (mark === "bar" || mark === "area") {
    shape = `<rect x="3" y="1" width="16" height="10" rx="2" fill="${ink}" opacity="${mark === "bar" ? 1 : 0.4}"/>`;
  }
  return `<svg width="22" height="12" aria-hidden="true">${shape}</svg>`;
}

/**
 * Ticks of one size and form for a logarithmic axis: all decimals, or else all powers of ten.
 * Plotly's own would mix 1, 10, 10² and 5×10⁻². It hides those of ours that fall outside the axis.
 * @param {{range?: number[]}} axis @param {number[]} values
 */
function cxLogTicks(axis, values) {
  const logs = (axis.range ?? values.map(Math.log10)).filter(Number.isFinite).sort((a, b) => a - b);
  if (!logs.length) return {};
  const [low, high] = [logs[0], logs[logs.length - 1]];
  const decades = high - low;
  const stride = Math.max(Math.ceil(decades / 7), 1);
  const factors = decades >= 2 ? [1] : decades >= 0.6 ? [1, 2, 5] : [1, 1.5, 2, 3, 4, 6, 8];
  const decimal = low >= -3.5 && high <= 4.5;
  const [tickvals, ticktext] = /** @type {[number[], string[]]} */ ([[], []]);
  for (let power = stride * Math.floor(low / stride - 2); power <= high + 2 * stride; power += stride) {
    for (const factor of factors) {
      const value = Number(`${factor}e${power}`);
      const scientific = `${factors.length > 1 ? `${factor}×` : ""}10<sup>${power}</sup>`.replace("-", "−");
      tickvals.push(value);
      ticktext.push(decimal ? String(value) : scientific);
    }
  }
  // An axis that is narrower still might hold none of these, so plotly divides it evenly.
  return decades < 0.35 ? { nticks: 5, tickformat: "~g" } : { tickvals, ticktext };
}

/** What a screen reader calls a plot: its title, its axes and its legend. @param {CxPanel} panel */
function cxPlotLabel({ title, layout, legend, markers }) {
  const [x, y] = [layout.xaxis.title?.text, layout.yaxis.title?.text];
  const parts = [title || (markers ? "Map" : "Plot"), x && y ? `${y} against ${x}` : x || y];
  parts.push(legend.map((entry) => entry.name).join(", "));
  return cxElement(document.createElement("div"), "div", "", parts.filter(Boolean).join(". ")).textContent;
}

/** @param {CxPanel} panel @param {CxPalette} palette @param {HTMLElement} plot */
function cxLayout(panel, palette, plot) {
  const layout = cxColoured(panel.layout, palette);
  for (const name of ["xaxis", "yaxis"]) {
    const values = () => [
      ...panel.data.flatMap((trace) => trace[name[0]] ?? []),
      ...layout.shapes.filter((/** @type {any} */ rule) => rule[`${name[0]}ref`] !== "paper")
        .map((/** @type {any} */ rule) => rule[`${name[0]}0`]),
    ];
    const ours = layout[name].type === "log" && !("dtick" in layout[name] || "tickvals" in layout[name]);
    layout[name] = {
      ...(ours && cxLogTicks(layout[name], values())),
      gridcolor: palette.grid, linecolor: palette.grey, showline: true, zeroline: false,
      automargin: true, exponentformat: "power", minorloglabels: "complete", ticks: "outside",
      ticklen: 3, tickcolor: palette.grey, fixedrange: matchMedia("(pointer: coarse)").matches,
      ...layout[name],
      title: { standoff: 8, font: { size: 12.5 }, ...layout[name].title },
    };
  }
  return {
    width: plot.clientWidth || 300,
    margin: layout.xaxis.visible ? { l: 56, r: 12, t: 8, b: 44 } : { l: 4, r: 4, t: 4, b: 4 },
    font: { family: getComputedStyle(plot).fontFamily, size: 12, color: palette.ink },
    hoverlabel: { bgcolor: palette.paper, font: { color: palette.ink }, namelength: -1 },
    paper_bgcolor: "rgba(0,0,0,0)", plot_bgcolor: "rgba(0,0,0,0)", showlegend: false,
    autotypenumbers: "strict",
    ...layout,
    height: plot.clientHeight || layout.height,
  };
}

/**
 * Adds an empty panel to `parent`.
 * @param {HTMLElement} parent @param {CxSliders} [sliders]
 */
function cxPanel(parent, sliders) {
  const box = cxElement(parent, "div", "cx-panel");
  const [title, plot, legend] = ["title", "plot", "legend"].map((part) => cxElement(box, "div", `cx-${part}`));
  const markers = cxMarkers(box, sliders);
  let drawn = "";

  /** @param {CxPanel} panel @param {CxPalette} palette */
  function draw(panel, palette) {
    const wanted = JSON.stringify([panel, palette, plot.clientWidth]);
    if (wanted === drawn) return; // A move often leaves some panels as they were.
    drawn = wanted;
    title.innerHTML = panel.title;
    legend.innerHTML = panel.legend.map((e) => `<span>${cxSwatch(e, palette)}${e.name}</span>`).join("");
    plot.role = "img";
    plot.ariaLabel = cxPlotLabel(panel);
    box.classList.toggle("cx-map", Boolean(panel.markers));
    plot.style.height = `${panel.markers ? Math.round(plot.clientWidth * cxAspect(panel)) : panel.layout.height}px`;
    markers.draw(panel, palette);
    const config = { displayModeBar: false, showTips: false, staticPlot: Boolean(panel.markers) };
    return Plotly.react(plot, cxColoured(panel.data, palette), cxLayout(panel, palette, plot), config);
  }

  function remove() {
    Plotly.purge(plot);
    box.remove();
  }
  return { box, draw, place: markers.place, remove };
}

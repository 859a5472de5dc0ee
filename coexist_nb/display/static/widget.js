// The browser's half of live.Canvas. It is appended to figure.js.

// Every canvas asks until one is answered, since the kernel behind an earlier one may have died.
function cxLoadPlotly(model) {
  return globalThis.cxPlotly ?? new Promise((resolve) => {
    model.on("msg:custom", (_, [source]) => {
      globalThis.cxPlotly ??= (async () => {
        const url = URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
        await import(url);
        URL.revokeObjectURL(url);
        return globalThis.Plotly;
      })();
      resolve(globalThis.cxPlotly);
    });
    model.send("plotly");
  });
}

export default {
  render({ model, el }) {
    const root = cxElement(el, "div", "cx-canvas cx-busy");
    const ready = Promise.resolve(cxLoadPlotly(model)).then((Plotly) => {
      const canvas = cxCanvas(root, Plotly);
      const draw = () => canvas.draw(model.get("frame"));
      const mark = () => root.classList.toggle("cx-busy", model.get("busy"));
      model.on("change:frame", draw);
      model.on("change:busy", mark);
      draw();
      mark();
      return canvas;
    });
    return async () => (await ready).close();
  },
};

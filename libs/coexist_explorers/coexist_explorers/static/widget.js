// The browser's half of live.Canvas. It is appended to the scripts that draw.

/**
 * Every canvas asks until one is answered, since the kernel behind an earlier one may have died.
 * @param {CxModel} model
 */
function cxLoadPlotly(model) {
  return globalThis.cxPlotly ?? new Promise((resolve) => {
    model.on("msg:custom", (_, [source]) => {
      globalThis.cxPlotly ??= (async () => {
        const url = URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
        await import(url);
        URL.revokeObjectURL(url);
      })();
      resolve(globalThis.cxPlotly);
    });
    model.send("plotly");
  });
}

/** @param {CxModel} model @returns {CxSliders} */
function cxKernelSliders(model) {
  return {
    stops: (name) => model.get("stops")[name],
    value: (name) => model.get("places")[name],
    move(values) {
      model.set("places", { ...model.get("places"), ...values });
      model.save_changes();
    },
  };
}

export default {
  /** @param {{model: CxModel, el: HTMLElement}} context */
  render({ model, el }) {
    const canvas = cxCanvas(cxElement(el, "figure", "cx-canvas"), cxKernelSliders(model));
    const draw = () => canvas.draw(model.get("frame"));
    const mark = () => canvas.report(model.get("busy"));
    canvas.report(true);
    cxLoadPlotly(model).then(() => {
      model.on("change:frame", draw);
      model.on("change:busy", mark);
      model.on("change:places", canvas.place);
      draw();
      mark();
    });
    return canvas.close;
  },
};

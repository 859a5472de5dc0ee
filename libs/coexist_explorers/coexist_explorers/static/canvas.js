// Shows frames (see frames.py): panels, a readout and a caption, with any message laid over them.

/**
 * Fills `root`, and redraws when the theme or the width changes.
 * `root.dataset.drawn` counts the finished drawings.
 * @param {HTMLElement} root @param {CxSliders} [sliders]
 */
function cxCanvas(root, sliders) {
  const alt = cxElement(root, "div", "cx-alt");
  const grid = cxElement(root, "div", "cx-panels");
  const overlay = cxElement(cxElement(root, "div", "cx-overlay"), "div");
  const activity = cxElement(overlay, "div", "cx-activity");
  const [doing, bar] = [cxElement(activity, "span"), cxElement(activity, "progress")];
  const message = cxElement(overlay, "div");
  const readout = cxElement(root, "div", "cx-readout");
  const caption = cxElement(root, "figcaption", "cx-caption");
  message.role = readout.role = "status";
  /** @type {ReturnType<typeof cxPanel>[]} */
  const panels = [];
  /** The last frame that was a figure. It stays, dimmed, behind a message. @type {CxFrame} */
  let figure = { panels: [] };
  let [palette, width] = [cxPalette(), root.clientWidth];

  function drawFigure() {
    [palette, width] = [cxPalette(), root.clientWidth];
    readout.innerHTML = figure.readout ?? "";
    caption.innerHTML = figure.caption ?? "";
    alt.innerHTML = figure.alt ?? "";
    panels.splice(figure.panels.length).forEach((panel) => panel.remove());
    while (panels.length < figure.panels.length) panels.push(cxPanel(grid, sliders));
    let column = 0;
    figure.panels.forEach((panel, i) => {
      const wide = panel.wide || (column === 0 && (figure.panels[i + 1]?.wide ?? true));
      panels[i].box.classList.toggle("cx-wide", wide);
      column = wide ? 0 : 1 - column;
    });
    return Promise.all(figure.panels.map((panel, i) => panels[i].draw(panel, palette)));
  }

  /** @param {CxFrame} frame */
  async function draw(frame) {
    message.className = frame.failure ? "cx-failure" : frame.explanation ? "cx-explanation" : "";
    if (frame.failure) message.textContent = frame.failure;
    else message.innerHTML = frame.explanation ?? "";
    if (!root.classList.toggle("cx-unanswered", Boolean(message.className))) {
      figure = frame;
      await drawFigure();
    }
    root.dataset.drawn = String(Number(root.dataset.drawn ?? 0) + 1);
  }

  /**
   * Says whether the figure waits for an answer, and how far any loading has come.
   * @param {boolean} busy @param {{text: string, share: number}} [loading]
   */
  function report(busy, loading) {
    root.classList.toggle("cx-busy", busy);
    root.ariaBusy = String(busy);
    activity.hidden = !busy && !loading;
    doing.textContent = loading?.text ?? "Working…";
    bar.hidden = !loading;
    bar.value = loading?.share ?? 0;
  }

  function refresh() {
    if ((root.clientWidth && root.clientWidth !== width) || palette !== cxPalette()) drawFigure();
  }
  const sizes = new ResizeObserver(() => requestAnimationFrame(refresh));
  const themes = new MutationObserver(refresh);
  sizes.observe(root);
  themes.observe(document.documentElement, { attributeFilter: ["data-theme"] });
  themes.observe(document.body, { attributeFilter: ["data-jp-theme-light"] });

  function close() {
    sizes.disconnect();
    themes.disconnect();
    panels.splice(0).forEach((panel) => panel.remove());
  }
  report(false);
  return { draw, report, close, message, place: () => panels.forEach((panel) => panel.place()) };
}

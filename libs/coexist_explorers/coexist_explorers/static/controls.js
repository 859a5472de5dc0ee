// The sliders and buttons of an explorer in the built book.

/**
 * Adds a slider or a row of buttons to `bar`.
 * @param {HTMLElement} bar @param {CxControl} control @param {(index: number) => void} move
 * @returns {(index: number, stops: number[]) => void} Shows an option, among those now on offer.
 */
function cxControl(bar, control, move) {
  const box = cxElement(bar, "div", "cx-control");
  const name = cxElement(box, "span", "cx-label", control.label).textContent;
  if (control.slider) {
    const output = cxElement(box, "span", "cx-value");
    const input = Object.assign(cxElement(box, "input"), { type: "range", min: 0, ariaLabel: name });
    return (index, stops) => {
      input.max = String(stops.length - 1);
      input.valueAsNumber = stops.indexOf(index);
      input.ariaValueText = output.textContent = control.options[index];
      input.oninput = () => move(stops[input.valueAsNumber]);
    };
  }
  const row = Object.assign(cxElement(box, "div", "cx-choice"), { role: "group", ariaLabel: name });
  const buttons = control.options.map((option, index) =>
    Object.assign(cxElement(row, "button"), { textContent: option, onclick: () => move(index) }));
  return (index, stops) => buttons.forEach((button, i) => {
    button.ariaPressed = String(i === index);
    button.hidden = !stops.includes(i);
  });
}

/**
 * On a phone the controls stick to the foot of the screen. If no plot shows above them, scroll to one.
 * @param {HTMLElement} root @param {HTMLElement} bar
 */
function cxRevealPlot(root, bar) {
  const plots = [...root.querySelectorAll(".cx-plot")];
  if (getComputedStyle(bar).position !== "sticky" || !plots.length) return;
  const floor = bar.getBoundingClientRect().top;
  const hidden = (/** @type {Element} */ plot) => {
    const { top, bottom } = plot.getBoundingClientRect();
    return Math.max(-top, 0) + Math.max(bottom - floor, 0);
  };
  const nearest = cxLeast(plots, hidden);
  if (hidden(nearest) > nearest.clientHeight / 3) {
    scrollBy({ top: nearest.getBoundingClientRect().bottom - (innerHeight - bar.offsetHeight) + 30 });
  }
}

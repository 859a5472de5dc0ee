// An explorer's settings as a link and as Python. A position lists the index of each control's option.

/** The arguments of the view, as pairs of name and Python literal. @param {CxContent} content @param {number[]} position */
function cxArguments({ controls }, position) {
  return controls.map((control, i) => [control.name, control.python[position[i]]]);
}

/** A script that draws the figure at `position`. @param {CxContent} content @param {number[]} position */
function cxPython(content, position) {
  const { view, program, frames } = content;
  const settings = cxArguments(content, position).map(([name, value]) => `    ${name}=${value},\n`).join("");
  const head = program || "# Run this in the chapter's notebook, after its other cells.\n";
  const readout = Object.values(frames).some((frame) => frame.readout) ? "print(figure.readout)\n" : "";
  return `from coexist_explorers import show\n${head}\n\nfigure = ${view}(\n${settings})\n${readout}show(figure)  # draws it in a notebook\n`;
}

/** The page's address, opening explorer `id` at `position`. @param {string} id @param {CxControl[]} controls @param {number[]} position */
function cxLink(id, controls, position) {
  const settings = controls.map((control, i) => [control.name, control.keys[position[i]]]);
  return new URL(`?${new URLSearchParams([["explorer", id], ...settings])}`, location.href).href;
}

/**
 * The position that the page's address asks of explorer `id`, if it names that one.
 * A value only ever selects one of a control's own options, so nothing from a link is run or shown.
 * @param {string} id @param {CxControl[]} controls
 */
function cxReadLink(id, controls) {
  const parameters = [...new URLSearchParams(location.search)];
  const named = parameters.findIndex(([key]) => key === "explorer");
  if (parameters[named]?.[1] !== id) return undefined;
  const given = new Map(parameters.filter((_, i) => i !== named));
  const found = controls.map(({ name, keys, start }) => keys.indexOf(given.get(name) ?? keys[start]));
  return {
    position: found.map((index, i) => (index < 0 ? controls[i].start : index)),
    refused: controls.filter((_, i) => found[i] < 0),
  };
}

/**
 * Adds a button that copies some text, or shows it to be copied by hand where the browser forbids that.
 * @param {HTMLElement} row @param {string} label @param {() => string} text
 */
function cxCopyButton(row, label, text) {
  const button = Object.assign(cxElement(row, "button", "", label), { ariaLive: "polite" });
  button.onclick = async () => {
    row.querySelector("textarea")?.remove();
    try {
      await navigator.clipboard.writeText(text());
      button.textContent = "Copied";
      setTimeout(() => (button.textContent = label), 1500);
    } catch {
      Object.assign(cxElement(row, "textarea"), { value: text(), readOnly: true, ariaLabel: label }).select();
    }
  };
}

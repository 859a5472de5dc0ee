// Brings the figures and explorers of a built page to life, from what precomputed.py packed.

async function cxUnpack(packed) {
  const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const entries = await new Response(stream).json();
  for (const entry of entries) {
    for (const key of Object.keys(entry)) {
      if (Array.isArray(entry[key])) entry[key] = entries[entry[key][0]];
    }
  }
  return entries.at(-1);
}

// Adds a slider or a row of buttons, and returns a function that shows a position on it.
function cxControl(bar, control, move) {
  const box = cxElement(bar, "div", "cx-control");
  const name = cxElement(box, "span", "cx-label", control.label).textContent;
  if (control.slider) {
    const output = cxElement(box, "span", "cx-value");
    const input = cxElement(box, "input");
    Object.assign(input, { type: "range", min: 0, max: control.options.length - 1, ariaLabel: name });
    input.addEventListener("input", () => move(input.valueAsNumber));
    return (index) => {
      input.value = index;
      input.ariaValueText = output.textContent = control.options[index];
    };
  }
  const row = Object.assign(cxElement(box, "div", "cx-choice"), { role: "group", ariaLabel: name });
  const buttons = control.options.map((option, index) =>
    Object.assign(cxElement(row, "button"), { textContent: option, onclick: () => move(index) }));
  return (index) => buttons.forEach((button, i) => (button.ariaPressed = i === index));
}

function cxNote(controls, groups) {
  const binder = document.querySelector(".dropdown-launch-buttons") ? ", or press the rocket above for Binder" : "";
  let note = `These results are precomputed. To solve live, run <code>make lab</code> and open this chapter${binder}.`;
  if (groups.every((group) => group.length < controls.length)) {
    const sets = groups.filter((group) => group.length > 1)
      .map((group) => group.map((i) => `<i>${controls[i].label}</i>`).join(" + "));
    note += sets.length
      ? ` Here only these move together: ${sets.join("; ")}. Any other move returns the rest to their defaults.`
      : " Here, moving one control returns the others to their defaults.";
  }
  return note;
}

async function cxMount(root) {
  const { controls, groups, frames } = await cxUnpack(root.dataset.packed);
  const bar = controls.length ? cxElement(root, "div", "cx-controls") : null;
  const canvas = cxCanvas(cxElement(root, "div", "cx-canvas"), Plotly);
  const position = controls.map((control) => control.start);
  const setters = controls.map((control, i) => cxControl(bar, control, (index) => move(i, index)));
  let request;

  function update() {
    setters.forEach((set, i) => set(position[i]));
    cancelAnimationFrame(request);
    request = requestAnimationFrame(() => canvas.draw(frames[position.join()]));
  }

  // Stay in the group that keeps most of the reader's settings, and reset whatever is outside it.
  function move(moved, index) {
    position[moved] = index;
    const changed = [...controls.keys()].filter((i) => position[i] !== controls[i].start);
    const [lost] = groups
      .filter((group) => group.includes(moved) || !changed.includes(moved))
      .map((group) => changed.filter((i) => !group.includes(i)))
      .sort((a, b) => a.length - b.length);
    for (const i of lost) {
      position[i] = controls[i].start;
      bar.children[i].animate({ backgroundColor: ["#e69f0066", "transparent"] }, 1200);
    }
    update();
  }

  if (bar) {
    root.classList.add("cx-explorer");
    cxElement(root, "div", "cx-note", cxNote(controls, groups));
  }
  update();
}

document.querySelectorAll(".cx-figure").forEach(cxMount);

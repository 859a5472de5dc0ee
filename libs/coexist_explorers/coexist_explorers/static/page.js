// Brings the figures and explorers of a built page to life, from what precomputed.py packed.

/** Undoes `_share` in precomputed.py. @param {HTMLElement} root @returns {Promise<CxContent>} */
async function cxUnpack(root) {
  const entries = await cxGunzip([root.dataset.packed ?? ""]).json();
  for (const entry of entries) {
    for (const key of Object.keys(entry)) {
      if (Array.isArray(entry[key])) entry[key] = entries[entry[key][0]];
    }
  }
  return entries.at(-1);
}

async function cxMount() {
  const roots = [.../** @type {NodeListOf<HTMLElement>} */ (document.querySelectorAll(".cx-figure"))];
  const contents = await Promise.all(roots.map(cxUnpack));
  const solver = new CxSolver(await cxTabDied());
  let linked;
  for (const [i, content] of contents.entries()) {
    if (content.controls.length) {
      const twins = contents.slice(0, i).filter((other) => other.view === content.view).length;
      const explorer = new CxExplorer(roots[i], twins ? `${content.view}-${twins + 1}` : content.view, content, solver);
      if (explorer.followLink()) linked = roots[i];
    } else {
      cxCanvas(cxElement(roots[i], "figure", "cx-canvas")).draw(content.frames[""]);
    }
    await new Promise((resolve) => setTimeout(resolve)); // The page can scroll between figures.
  }
  if (linked) {
    await /** @type {any} */ (window).MathJax?.startup?.promise; // Setting the maths moves the figures.
    linked.scrollIntoView({ behavior: "instant" });
  }
}

cxMount();

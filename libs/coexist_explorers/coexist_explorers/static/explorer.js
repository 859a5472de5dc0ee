// An explorer in the built book. It shows a precomputed frame where it has one, and asks Python for the rest.

const CX_IN_JUPYTER = document.querySelector(".dropdown-launch-buttons")
  ? "To solve live, open this chapter in JupyterLab, or press the rocket above for Binder."
  : "To solve live, open this chapter in JupyterLab.";

class CxExplorer {
  /** Moves are numbered, so that a late answer never replaces a newer one. */
  #asked = 0;
  #answered = 0;
  #repaint = 0;
  /** Where the figure on show came from, and any remark on the link that opened it. */
  #origin = "Move a control, and this page runs the solver itself. The first move loads Python, about 16 MB.";
  #remark = "";

  /** @param {HTMLElement} root @param {string} id @param {CxContent} content @param {CxSolver} solver */
  constructor(root, id, content, solver) {
    const { controls, frames } = content;
    const starts = controls.map((control) => control.start);
    this.id = id;
    this.content = content;
    this.solver = solver;
    this.position = starts;
    this.grid = Object.keys(frames).map((key) => key.split(",").map(Number));

    root.classList.add("cx-explorer");
    const bar = cxElement(root, "div", "cx-controls");
    if (solver.crashed && content.program) this.#offerRetry(bar);
    const onMap = frames[starts.join()].panels.flatMap((panel) => panel.markers ?? []).flatMap((m) => m.sliders);
    this.setters = controls.map((control, i) =>
      onMap.includes(control.name) ? undefined : cxControl(bar, control, (index) => this.#move([[i, index]])));
    this.canvas = cxCanvas(cxElement(root, "figure", "cx-canvas"), this.#sliders());
    const footer = cxElement(root, "div", "cx-footer");
    this.note = cxElement(footer, "div", "cx-note");
    cxElement(footer, "button", "", "Reset").onclick = () => this.#go(starts);
    cxCopyButton(footer, "Copy link", () => cxLink(id, controls, this.position));
    cxCopyButton(footer, "Copy Python", () => cxPython(content, this.position));

    // A finger that lands on a slider may only be scrolling, so it must move one first.
    root.addEventListener("pointerdown", ({ pointerType, target }) => {
      const touched = target instanceof Element && target.closest(".cx-control :is(input, button), button.cx-pin");
      if (touched && pointerType === "mouse" && this.#live) solver.start();
    });
    for (const release of ["change", "click", "pointerup", "keyup"]) {
      root.addEventListener(release, () => solver.hurry());
    }
    for (const release of ["change", "click"]) bar.addEventListener(release, () => cxRevealPlot(root, bar));
    solver.addEventListener("change", () => (solver.failure ? this.#go(this.position) : this.#report()));

    this.#report();
    this.canvas.draw(frames[starts.join()]);
  }

  /** Goes to the position that the page's address asks for. Says whether it names this explorer. */
  followLink() {
    const link = cxReadLink(this.id, this.content.controls);
    if (!link) return false;
    this.#go(link.position);
    const names = link.refused.map((control) => `<i>${control.label}</i>`).join(", ");
    if (names) this.#remark = `The link's value for ${names} is not on offer, so it was left out. `;
    this.#report();
    return true;
  }

  get #live() {
    return Boolean(this.content.program) && !this.solver.failure;
  }

  /** The options of control `i` that the reader can reach. @param {number} i */
  #stops(i) {
    const all = [...this.content.controls[i].options.keys()];
    return this.#live ? all : all.filter((index) => this.grid.some((at) => at[i] === index));
  }

  /** @returns {CxSliders} */
  #sliders() {
    const { controls } = this.content;
    const find = (/** @type {string} */ name) => controls.findIndex((control) => control.name === name);
    const numbers = (/** @type {string} */ name) => controls[find(name)].keys.map(Number);
    return {
      stops: (name) => this.#stops(find(name)).map((index) => numbers(name)[index]),
      value: (name) => numbers(name)[this.position[find(name)]],
      move: (values) =>
        this.#move(Object.entries(values).map(([name, value]) => [find(name), numbers(name).indexOf(value)])),
    };
  }

  /** The reader moves some controls. @param {number[][]} changes Pairs of control and option. */
  #move(changes) {
    const wanted = [...this.position];
    for (const [i, index] of changes) wanted[i] = index;
    if (wanted.join() === this.position.join()) return;
    if (this.#live) this.solver.start();
    this.#go(wanted, changes.map(([i]) => i));
  }

  /**
   * The precomputed position that is nearest to `wanted` in the controls `kept`, and then in the rest.
   * @param {number[]} wanted @param {number[]} kept
   */
  #nearest(wanted, kept) {
    const { controls } = this.content;
    return cxLeast(this.grid, (at) => at.reduce((sum, index, i) =>
      sum + (kept.includes(i) ? 1e6 : 1) * Math.abs(index - wanted[i]) / controls[i].options.length, 0));
  }

  /** @param {number[]} wanted @param {number[]} kept */
  #go(wanted, kept = []) {
    const { content, solver } = this;
    const move = ++this.#asked;
    this.position = this.#live ? wanted : this.#nearest(wanted, kept);
    this.#remark = !kept.length && this.position.join() !== wanted.join() ? "These are the nearest settings on offer. " : "";
    const frame = content.frames[this.position.join()];
    if (frame) {
      solver.ask(this);
      this.#answer(move, frame, "This position was computed when the book was built. Others are solved in your browser.");
    } else {
      const values = cxArguments(content, this.position).map(([name, value]) => `"${name}": ${value}`);
      solver.start();
      solver.ask(this, {
        request: { program: content.program, view: content.view, values: `{${values}}` },
        done: (solved, ms) => this.#answer(move, solved, `Computed in your browser, in ${Math.round(ms)} ms.`),
      });
    }
    this.#report();
  }

  /** Paints the answer to a move, unless a later one is on show. @param {number} move @param {CxFrame} frame @param {string} origin */
  #answer(move, frame, origin) {
    if (move < this.#answered) return;
    this.#answered = move;
    cancelAnimationFrame(this.#repaint);
    this.#repaint = requestAnimationFrame(() => {
      this.#repaint = 0;
      this.#origin = frame.unavailable ? CX_IN_JUPYTER : origin;
      this.canvas.draw(frame);
      if (frame.unavailable) this.#offerPrecomputed();
      this.#report();
    });
  }

  /** Tells of a crash among the controls, which a phone keeps on the screen. @param {HTMLElement} bar */
  #offerRetry(bar) {
    const notice = cxElement(bar, "div", "cx-notice");
    cxElement(notice, "span", "", "This tab crashed while Python was starting, so only precomputed figures are shown.");
    cxElement(notice, "button", "", "Try Python again").onclick = () => this.solver.retry();
    this.solver.addEventListener("change", () => {
      notice.remove();
      if (this.#asked === 1) this.followLink(); // Unless the reader has moved on from a link's settings.
    }, { once: true });
  }

  /** Offers the nearest precomputed position that keeps what the reader chose with buttons. */
  #offerPrecomputed() {
    const choices = this.content.controls.flatMap((control, i) => (control.slider ? [] : [i]));
    cxElement(this.canvas.message, "button", "", "Go to the nearest precomputed settings").onclick =
      () => this.#go(this.#nearest(this.position, choices));
  }

  /** Brings the controls, the sign of work and the note up to date. */
  #report() {
    this.setters.forEach((set, i) => set?.(this.position[i], this.#stops(i)));
    this.canvas.place();
    const busy = this.#answered < this.#asked || this.#repaint > 0;
    this.canvas.report(busy, this.#live ? this.solver.loading : undefined);
    this.note.innerHTML = this.#remark;
    this.note.append(this.#live ? this.#origin : this.#whyPrecomputed());
  }

  #whyPrecomputed() {
    const { needs, controls } = this.content;
    const why = needs ? `the figure needs ${needs}` : `Python is not running in this page: ${this.solver.failure}`;
    const full = controls.reduce((count, _, i) => count * this.#stops(i).length, 1) === this.grid.length;
    const linked = full ? "" : " Only some combinations are stored, so moving one control may move others.";
    return `These positions are precomputed, because ${why.replace(/\.$/, "")}.${linked} ${CX_IN_JUPYTER}`;
  }
}

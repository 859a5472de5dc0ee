// The things that stand on a map (see maps.py). Dragging one moves two of the explorer's sliders.

/** Strokes on a 24 × 24 grid. @type {Record<string, string>} */
const CX_ICONS = {
  mast: "M8 21l4-11 4 11M9.3 17.5h5.4M8.6 5.2a4.6 4.6 0 0 0 0 6.2M15.4 5.2a4.6 4.6 0 0 1 0 6.2M5.8 3a8.2 8.2 0 0 0 0 10.6M18.2 3a8.2 8.2 0 0 1 0 10.6M12 8.2v.2",
  phone: "M9 3.5h6a2 2 0 0 1 2 2v13a2 2 0 0 1-2 2H9a2 2 0 0 1-2-2v-13a2 2 0 0 1 2-2zM11 17.5h2",
  dish: "M5.5 7.5a7.8 7.8 0 0 0 11 11zM11 13l3-3M14.5 6.5a3.5 3.5 0 0 1 3 3M15 3a7 7 0 0 1 6 6M7 19l-1.5 2.5h7",
  drone: "M8 8l8 8M16 8l-8 8M3.5 6.5a3 3 0 1 0 6 0 3 3 0 1 0-6 0M14.5 6.5a3 3 0 1 0 6 0 3 3 0 1 0-6 0M3.5 17.5a3 3 0 1 0 6 0 3 3 0 1 0-6 0M14.5 17.5a3 3 0 1 0 6 0 3 3 0 1 0-6 0",
};
/** @type {Record<string, number[]>} */
const CX_ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };
const CX_STRIDE = 5; // The stops that an arrow key moves with Shift.

/** A map's height over its width. @param {CxPanel} panel */
function cxAspect({ layout }) {
  const [[left, right], [bottom, top]] = [layout.xaxis.range, layout.yaxis.range];
  return (top - bottom) / (right - left);
}

/** The first of `items` with the least `cost`. @template T @param {T[]} items @param {(item: T) => number} cost */
function cxLeast(items, cost) {
  return items.reduce((best, item) => (cost(item) < cost(best) ? item : best));
}

/**
 * Lets a mouse, a finger and the arrow keys move `pin`.
 * @param {HTMLElement} pin @param {string[]} names @param {CxSliders} sliders
 * @param {(event: PointerEvent) => number[]} pointed The map's coordinates under a pointer.
 */
function cxDraggable(pin, names, sliders, pointed) {
  /** @param {(stops: number[], now: number, axis: number) => number} choose */
  const move = (choose) => sliders.move(Object.fromEntries(
    names.map((name, axis) => [name, choose(sliders.stops(name), sliders.value(name), axis)])));
  let grip = [0, 0];
  pin.addEventListener("pointerdown", (event) => {
    pin.setPointerCapture(event.pointerId);
    grip = pointed(event).map((value, axis) => value - sliders.value(names[axis]));
  });
  pin.addEventListener("pointermove", (event) => {
    if (!pin.hasPointerCapture(event.pointerId)) return;
    const wanted = pointed(event).map((value, axis) => value - grip[axis]);
    move((stops, _, axis) => cxLeast(stops, (stop) => Math.abs(stop - wanted[axis])));
  });
  pin.addEventListener("keydown", (event) => {
    const way = CX_ARROWS[event.key];
    if (!way || event.altKey || event.metaKey) return;
    event.preventDefault();
    event.stopPropagation(); // The theme would turn the page.
    move((stops, now, axis) => {
      const index = stops.indexOf(now) + way[axis] * (event.shiftKey ? CX_STRIDE : 1);
      return stops[Math.max(0, Math.min(index, stops.length - 1))];
    });
  });
}

/**
 * A layer of markers over the plot in `box`. They follow their sliders at once, before any answer.
 * @param {HTMLElement} box @param {CxSliders} [sliders] None in a figure without controls.
 */
function cxMarkers(box, sliders) {
  const layer = cxElement(box, "div", "cx-markers");
  layer.dataset.lmSuppressShortcuts = "true"; // JupyterLab would take the arrow keys.
  /** @type {{marker: CxMarker, spot: HTMLElement, pin: HTMLElement, tag: HTMLElement}[]} */
  let shown = [];
  let ranges = [[0, 1], [0, 1]];

  /** @param {PointerEvent} event */
  function pointed({ clientX, clientY }) {
    const { left, bottom, width, height } = layer.getBoundingClientRect();
    const shares = [(clientX - left) / width, (bottom - clientY) / height];
    return ranges.map(([low, high], axis) => low + shares[axis] * (high - low));
  }

  /** @param {CxMarker} marker */
  function add(marker) {
    const spot = cxElement(layer, "div", "cx-marker");
    const icon = `<svg viewBox="0 0 24 24" aria-hidden="true"><path d="${CX_ICONS[marker.icon]}"/></svg>`;
    const movable = sliders && marker.sliders.length;
    const pin = cxElement(spot, movable ? "button" : "div", "cx-pin", icon);
    if (movable) cxDraggable(pin, marker.sliders, sliders, pointed);
    return { marker, spot, pin, tag: cxElement(spot, "div", "cx-tag") };
  }

  function place() {
    for (const { marker, spot, pin, tag } of shown) {
      const movable = sliders && marker.sliders.length;
      const at = movable ? marker.sliders.map(sliders.value) : marker.at;
      const [x, y] = ranges.map(([low, high], axis) => (at[axis] - low) / (high - low));
      Object.assign(spot.style, { left: `${100 * x}%`, top: `${100 * (1 - y)}%` });
      tag.style.translate = `${x < 0.1 ? -15 : x > 0.9 ? -85 : -50}%`;
      // A tag faces away from the middle of the map, unless the edge leaves it no room.
      spot.classList.toggle("cx-tag-above", y < 0.17 || (y > 0.6 && y < 0.8));
      if (movable) {
        pin.ariaLabel = `${tag.firstChild?.textContent}, at ${at.join(", ")}. Drag it, or use the arrow keys.`;
      }
    }
  }

  /** @param {CxPanel} panel @param {CxPalette} palette */
  function draw({ markers = [], layout }, palette) {
    // Markers are kept from frame to frame, so that a drag and the focus outlive a redraw.
    const kinds = (/** @type {CxMarker[]} */ list) => String(list.map((each) => [each.icon, each.sliders]));
    if (kinds(markers) !== kinds(shown.map((each) => each.marker))) {
      layer.replaceChildren();
      shown = markers.map(add);
    }
    ranges = [layout.xaxis.range, layout.yaxis.range];
    markers.forEach((marker, i) => {
      shown[i].marker = marker;
      shown[i].spot.style.setProperty("--cx-hue", palette[marker.colour]);
      shown[i].tag.innerHTML = `<b>${marker.label}</b><span>${marker.caption}</span>`;
    });
    place();
  }
  return { draw, place };
}

// Loads Python on demand, and passes it the requests of a page's explorers, the newest first.

const CX_FOLDER = /** @type {HTMLScriptElement} */ (document.currentScript).src;
const CX_GRACE_MS = 400; // During a drag an overtaken solve may go on so long, so that the figure follows.
const CX_DEAF_MS = 1200; // A worker that ignores a stop for so long is replaced.
const CX_START_MS = 60_000; // A start that makes no progress for so long has failed.
const CX_STAGES = ["Starting Python…", "Unpacking NumPy…", "Loading the solver…"];
const CX_MARK = "cx-starting"; // In the tab's sessionStorage while Python starts, so a crash leaves it there.

/** Gunzips pieces of base64. @param {string[]} pieces */
function cxGunzip(pieces) {
  const bytes = pieces.map((piece) => Uint8Array.from(atob(piece), (character) => character.charCodeAt(0)));
  return new Response(new Blob(bytes).stream().pipeThrough(new DecompressionStream("gzip")));
}

/**
 * Loads the scripts that runtime.py packed, and gives each file's pieces.
 * @param {(share: number) => void} progress
 */
async function cxDownload(progress) {
  /** @type {Record<string, string[]>} */
  const files = {};
  let loaded = 0;
  globalThis.cxPiece = (file, index, base64) => {
    (files[file] ??= [])[index] = base64;
    progress(++loaded / cxRuntimeScripts.length);
  };
  await Promise.all(cxRuntimeScripts.map((name) => new Promise((resolve) => {
    const script = cxElement(document.head, "script");
    script.onload = script.onerror = () => resolve(script.remove());
    script.src = new URL(`runtime/${name}`, CX_FOLDER).href;
  })));
  if (loaded < cxRuntimeScripts.length) throw new Error("its files could not be loaded");
  return files;
}

/** Whether this tab died while Python was starting, and Python has not been started in it since. */
async function cxTabDied() {
  try {
    const mark = sessionStorage.getItem(CX_MARK);
    if (!mark) return false;
    // A duplicated tab inherits the mark, but then the page that made it lives and holds its lock.
    const locks = await navigator.locks?.query().catch(() => undefined);
    if (!locks?.held?.some((lock) => lock.name === mark)) return true;
    sessionStorage.removeItem(CX_MARK);
  } catch { /* Without storage a page cannot know. */ }
  return false;
}

/** Keeps the mark that cxTabDied reads, for as long as `solver` is loading. @param {CxSolver} solver */
function cxMarkStarts(solver) {
  const mark = `${CX_MARK}-${Math.random()}`;
  const left = new Promise((resolve) => addEventListener("pagehide", resolve));
  navigator.locks?.request(mark, () => left).catch(() => {});
  function update() {
    try {
      // A page is hidden before it is reloaded or left, and before a phone discards it to save memory.
      if (solver.loading && !document.hidden) sessionStorage.setItem(CX_MARK, mark);
      else sessionStorage.removeItem(CX_MARK);
    } catch { /* Python can start without the mark. */ }
  }
  solver.addEventListener("change", update);
  document.addEventListener("visibilitychange", update);
}

/** @typedef {{request: CxRequest, done: (frame: CxFrame, ms: number) => void}} CxJob */

/** The page's one solver. It sends a "change" event when `loading` or `failure` changes. */
class CxSolver extends EventTarget {
  /** How far the start has come, while it lasts. @type {{text: string, share: number} | undefined} */
  loading;
  /** Why there is no Python, once that is known. */
  failure = cxRuntimeScripts.length ? "" : "this copy of the book was built without it";
  /** The last start killed the tab, so only `retry` starts Python. */
  crashed = false;
  /** @type {Promise<Record<string, string[]>> | undefined} */
  #files;
  /** @type {Worker | undefined} */
  #worker;
  /** Each explorer's latest job until it is answered, oldest first. @type {Map<object, CxJob>} */
  #jobs = new Map();
  /** @type {{job: CxJob, since: number, stopping?: boolean} | undefined} */
  #running;
  #timer = 0;

  /** @param {boolean} tabDied */
  constructor(tabDied) {
    super();
    if (tabDied && !this.failure) [this.crashed, this.failure] = [true, "its last start never finished"];
  }

  /** Starts Python, unless that has been tried. */
  start() {
    if (this.#files || this.failure) return;
    const progress = (/** @type {number} */ share) =>
      this.failure || this.#report({ text: "Fetching Python…", share: share / 2 });
    cxMarkStarts(this);
    this.#files = cxDownload(progress);
    progress(0);
    this.#launch();
  }

  /** Starts Python after a crash. */
  retry() {
    [this.crashed, this.failure] = [false, ""];
    this.start();
  }

  /** Replaces the job of `owner`, or with no `job` withdraws it. @param {object} owner @param {CxJob} [job] */
  ask(owner, job) {
    this.#jobs.delete(owner);
    if (job) this.#jobs.set(owner, job);
    this.#advance(CX_GRACE_MS);
  }

  /** The reader has let go, so only the newest job matters now. */
  hurry() {
    this.#advance(0);
  }

  async #launch() {
    try {
      const files = (await this.#files) ?? {};
      const source = encodeURIComponent(await cxGunzip(files["worker.js"]).text());
      // From a file:// address, only a data: URL can start a module worker.
      this.#worker = new Worker(`data:text/javascript;charset=utf-8,${source}`, { type: "module" });
      this.#worker.onmessage = ({ data }) => this.#hear(data);
      this.#worker.onerror = (event) => this.#fail(event.message ?? "the browser would not start a worker");
      this.#worker.postMessage({ files });
      this.#hear({ stage: 0 });
    } catch (error) {
      this.#fail(error instanceof Error ? error.message : String(error));
    }
  }

  /** @param {{stage?: number, ready?: true, failure?: string, frame?: CxFrame | null, ms?: number}} message */
  #hear({ stage, ready, failure, frame, ms = 0 }) {
    clearTimeout(this.#timer);
    const job = this.#running?.job;
    this.#running = undefined;
    if (failure) return this.#fail(failure.trim().replace(/^[^]*\n/, ""));
    if (stage !== undefined) {
      this.#timer = setTimeout(() => this.#fail("it took too long to start"), CX_START_MS);
      return this.#report({ text: CX_STAGES[stage], share: 0.55 + 0.15 * stage });
    }
    if (ready) this.#report(undefined);
    if (job && frame) {
      for (const [owner, latest] of this.#jobs) if (latest === job) this.#jobs.delete(owner);
      job.done(frame, ms);
    }
    this.#advance(0);
  }

  /** Runs the newest job, after stopping any other that has run for `grace` ms. @param {number} grace */
  #advance(grace) {
    const [worker, running, job] = [this.#worker, this.#running, [...this.#jobs.values()].at(-1)];
    if (!worker || this.loading || running?.stopping) return;
    clearTimeout(this.#timer);
    if (running?.job === job) return;
    if (running) {
      this.#timer = setTimeout(() => {
        running.stopping = true;
        worker.postMessage({ stop: true });
        this.#timer = setTimeout(() => this.#replaceWorker(), CX_DEAF_MS);
      }, running.since + grace - performance.now());
    } else if (job) {
      this.#running = { job, since: performance.now() };
      worker.postMessage({ request: job.request });
    }
  }

  #dropWorker() {
    clearTimeout(this.#timer);
    this.#worker?.terminate();
    this.#worker = this.#running = undefined;
  }

  #replaceWorker() {
    this.#dropWorker();
    this.#launch();
  }

  /** @param {string} reason */
  #fail(reason) {
    this.#dropWorker();
    this.failure = reason;
    this.#report(undefined);
  }

  /** @param {CxSolver["loading"]} loading */
  #report(loading) {
    this.loading = loading;
    this.dispatchEvent(new Event("change"));
  }
}

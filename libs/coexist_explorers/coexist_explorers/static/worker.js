// The worker that runs Python for a page. solver.js starts it, and in_page.py answers its requests.
// A page at a file:// address can fetch nothing, so every file arrives in the first message.

const SIGINT = 2;
const LISTEN_MS = 30; // How often a solve pauses to hear whether it is still wanted.
const SITE_PACKAGES = "/lib/python3.14/site-packages";
const START = `
import signal

import numpy.random  # Now, since a compiled module does not survive an interrupted import.
from pyodide.ffi import can_run_sync, run_sync

import carried_packages  # runtime.py writes it.
from coexist_explorers.in_page import answer


def superseded(listen, schedule_pause):
    if can_run_sync() and run_sync(listen()):
        return True
    schedule_pause()
    return False


signal.signal(signal.SIGINT, lambda *_: None)
lambda request, *callbacks: answer(request, lambda: superseded(*callbacks))
`;

/** @type {any} */
let answer;
let [stopped, due] = [false, Infinity];

/** @param {unknown} error */
function fail(error) {
  self.postMessage({ failure: String(error) });
}

/** @param {Record<string, string[]>} files Each one gzipped, in pieces of base64. */
async function start(files) {
  const decode = (/** @type {string} */ piece) => {
    const text = atob(piece);
    const bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    return bytes;
  };
  // Not a Blob's stream, which WebKit refuses to read in a worker started from a data: URL.
  const stream = (/** @type {string[]} */ pieces) => new ReadableStream({
    start(controller) {
      for (const piece of pieces) controller.enqueue(decode(piece));
      controller.close();
    },
  });
  const unpack = (/** @type {string} */ name) => new Response(
    stream(files[name]).pipeThrough(new DecompressionStream("gzip")),
    { headers: { "Content-Type": "application/wasm" } });
  const load = async (/** @type {string} */ name) =>
    import(`data:text/javascript;charset=utf-8,${encodeURIComponent(await unpack(name).text())}`);
  self.fetch = async (url) => unpack(String(url).replace(/.*\//, ""));
  // Pyodide only logs a module that will not load, as in an old browser, and then waits for ever.
  const instantiate = WebAssembly.instantiateStreaming;
  WebAssembly.instantiateStreaming = (...parts) => instantiate(...parts).catch((error) => new Promise(() => fail(error)));

  const python = await (await load("pyodide.mjs")).loadPyodide({
    indexURL: "file:///packed/",
    createPyodideModule: (await load("pyodide.asm.mjs")).default,
    lockFileContents: await unpack("pyodide-lock.json").text(),
  });
  self.postMessage({ stage: 1 });
  for (const name of ["numpy.whl", "packages.zip"]) {
    python.unpackArchive(await unpack(name).arrayBuffer(), "zip", { extractDir: SITE_PACKAGES });
  }
  self.postMessage({ stage: 2 });
  answer = python.runPython(START);
  // Python polls entry 0 for a signal. Shared memory would need headers that static hosts lack.
  python.setInterruptBuffer({
    get 0() {
      if (performance.now() <= due) return 0;
      schedulePause(); // A signal that comes before the solve has begun is ignored, so send another.
      return SIGINT;
    },
    set 0(_) {},
  });
  self.postMessage({ ready: true });
}

function schedulePause() {
  due = performance.now() + LISTEN_MS;
}

/**
 * Lets waiting messages in, and says whether one of them stopped the solve.
 * Python's event loop runs during this pause and must get no signal, so the solve itself schedules
 * the next pause once it is running again.
 */
async function listen() {
  due = Infinity;
  const { port1, port2 } = new MessageChannel();
  await new Promise((resolve) => {
    port1.onmessage = resolve;
    port2.postMessage(null);
  });
  port1.close();
  return stopped;
}

/** @param {CxRequest} request */
async function solve(request) {
  const [text, started] = [JSON.stringify(request), performance.now()];
  stopped = false;
  schedulePause();
  // Only a browser that can suspend WebAssembly can pause. In others, solver.js replaces the worker.
  const parts = [text, listen, schedulePause];
  const frame = "Suspending" in WebAssembly ? await answer.callPromising(...parts) : answer(...parts);
  due = Infinity;
  self.postMessage({ frame: JSON.parse(frame), ms: performance.now() - started });
}

self.onmessage = async ({ data }) => {
  try {
    if (data.files) await start(data.files);
    else if (data.request) await solve(data.request);
    else stopped = true;
  } catch (error) {
    fail(error);
  }
};
self.onunhandledrejection = ({ reason }) => fail(reason);

export {};

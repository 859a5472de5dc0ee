// Runs precompile.py under the Pyodide in a folder, since only that Python can write its own bytecode.
import { readFileSync } from "node:fs";
import { join, sep } from "node:path";
import { pathToFileURL } from "node:url";

const folder = process.argv[2];
const { loadPyodide } = await import(pathToFileURL(join(folder, "pyodide.mjs")).href);
const python = await loadPyodide({ indexURL: folder + sep });
python.mountNodeFS("/runtime", folder);
python.runPython(readFileSync(new URL("precompile.py", import.meta.url), "utf8"));

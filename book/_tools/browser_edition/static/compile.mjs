// Run by bytecode.py under Node: compile, with the browser's own Python, what a start imports.
import { readFileSync, writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";

const [cache, script, target, ...wheels] = process.argv.slice(2);
const { loadPyodide } = await import(pathToFileURL(`${cache}/pyodide.mjs`));
const { info } = JSON.parse(readFileSync(new URL("../lock.json", import.meta.url)));
const pyodide = await loadPyodide({
  indexURL: `${cache}/`,
  lockFileContents: { info, packages: {} },
});
const extractDir = pyodide.runPython("__import__('site').getsitepackages()[0]");
for (const wheel of wheels)
  pyodide.unpackArchive(new Uint8Array(readFileSync(wheel)), "zip", { extractDir });
pyodide.runPython(readFileSync(script, "utf8"));
writeFileSync(target, pyodide.FS.readFile("/tmp/bytecode.zip"));
process.exit(0);

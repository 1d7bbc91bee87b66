// Starts Pyodide with mgcore loaded. JupyterLite's kernel imports this in place of pyodide.mjs.

const plainFetch = globalThis.fetch;

// The interpreter is stored packed: many hosts would send all of its 11 MB, or under a wrong type.
async function unpacked(address, type) {
  const reply = await plainFetch(`${address}.packed`);
  if (!reply.ok) throw new Error(`${reply.url} gave the status ${reply.status}`);
  const body = reply.body.pipeThrough(new DecompressionStream("gzip"));
  return new Response(body, { headers: { "Content-Type": type } });
}

globalThis.fetch = (address, options) =>
  String(address).endsWith("pyodide.asm.wasm")
    ? unpacked(address, "application/wasm")
    : plainFetch(address, options);

export async function loadPyodide(options = {}) {
  // The server is asked at every start, so a new edition's library is never missed.
  const reply = await fetch(new URL("packages.json", import.meta.url), { cache: "no-cache" });
  const { folder, ...lockFileContents } = await reply.json();
  const indexURL = new URL(`${folder}/`, import.meta.url).href;
  const pyodide = await import(`${indexURL}pyodide.mjs`);
  const script = await unpacked(`${indexURL}pyodide.asm.mjs`, "text/javascript");
  const interpreter = await import(URL.createObjectURL(await script.blob()));
  return pyodide.loadPyodide({
    ...options,
    createPyodideModule: interpreter.default,
    indexURL,
    lockFileContents,
    packageBaseUrl: indexURL,
    packages: ["mgcore", ...(options.packages ?? [])],
  });
}

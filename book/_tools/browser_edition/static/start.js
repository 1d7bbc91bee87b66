// Starts Pyodide with mgcore loaded. JupyterLite's kernel imports this in place of pyodide.mjs.

const plainFetch = globalThis.fetch;

// The interpreter is stored packed: many hosts would send all of its 10 MB, or under a wrong type.
globalThis.fetch = async (address, options) => {
  if (!String(address).endsWith("pyodide.asm.wasm")) return plainFetch(address, options);
  const reply = await plainFetch(`${address}.packed`, options);
  if (!reply.ok) return reply;
  const body = reply.body.pipeThrough(new DecompressionStream("gzip"));
  return new Response(body, { headers: { "Content-Type": "application/wasm" } });
};

export async function loadPyodide(options = {}) {
  // The server is asked at every start, so a new edition's library is never missed.
  const reply = await fetch(new URL("packages.json", import.meta.url), { cache: "no-cache" });
  const { folder, ...lockFileContents } = await reply.json();
  const indexURL = new URL(`${folder}/`, import.meta.url).href;
  const pyodide = await import(`${indexURL}pyodide.mjs`);
  return pyodide.loadPyodide({
    ...options,
    indexURL,
    lockFileContents,
    packageBaseUrl: indexURL,
    packages: ["mgcore", ...(options.packages ?? [])],
  });
}

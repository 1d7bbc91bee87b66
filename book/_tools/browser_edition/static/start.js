// Starts Pyodide with mgcore loaded. JupyterLite's kernel imports this in place of pyodide.mjs.
//
// Every large file is stored in gzip form under a neutral name, since hosts differ in what they
// compress, and in the types that they know.

const plainFetch = globalThis.fetch;

async function fetched(address, options) {
  const reply = await plainFetch(address, options).catch(() => null);
  if (reply?.ok) return reply;
  const name = String(address).split("/").pop();
  const cause = reply ? `the server answered ${reply.status}` : "the connection failed";
  throw new Error(`${name} did not load, because ${cause}`);
}

async function unpacked(address) {
  const { body } = await fetched(address);
  return new Response(body.pipeThrough(new DecompressionStream("gzip"))).arrayBuffer();
}

async function importBytes(bytes) {
  return import(URL.createObjectURL(new Blob([bytes], { type: "text/javascript" })));
}

// A pack is a line of JSON with each file's name and size, and then the files. Pyodide's own
// installer would unzip in Python, and link every compiled module whether or not it is used.
function install({ FS }, pack, folder) {
  const bytes = new Uint8Array(pack);
  let start = bytes.indexOf(10) + 1;
  for (const [name, size] of JSON.parse(new TextDecoder().decode(bytes.subarray(0, start)))) {
    FS.mkdirTree(`${folder}/${name}`.replace(/\/[^/]*$/, ""));
    FS.writeFile(`${folder}/${name}`, bytes.subarray(start, (start += size)), { canOwn: true });
  }
}

async function start() {
  // The server is asked at every start, so a new edition's library is never missed.
  const reply = await fetched(new URL("packages.json", import.meta.url), { cache: "no-cache" });
  const { folder, info, core, packages } = await reply.json();
  const indexURL = new URL(`${folder}/`, import.meta.url).href;
  const get = (name) => unpacked(indexURL + name);
  const [loader, interpreter, binary, library] = await Promise.all(
    ["pyodide.mjs", "pyodide.asm.mjs", "pyodide.asm.wasm", "python_stdlib.zip"].map((name) =>
      get(core[name]),
    ),
  );
  const served = { "pyodide.asm.wasm": binary, "python_stdlib.zip": library };
  globalThis.fetch = async (address, options) => {
    const bytes = served[String(address).replace(indexURL, "")];
    const headers = { "Content-Type": "application/wasm" };
    return bytes ? new Response(bytes, { headers }) : plainFetch(address, options);
  };
  const boot = async () =>
    (await importBytes(loader)).loadPyodide({
      createPyodideModule: (await importBytes(interpreter)).default,
      indexURL,
      lockFileContents: { info, packages: {} },
      packageBaseUrl: indexURL,
      packages: [],
    });
  const [pyodide, ...packs] = await Promise.all([boot(), ...Object.values(packages).map(get)]);
  globalThis.fetch = plainFetch;
  mendDriveWhenMounted(pyodide);
  const site = pyodide.runPython("__import__('site').getsitepackages()[0]");
  for (const pack of packs) install(pyodide, pack, site);
  // The reader's folder is searched last, since each look at it is a request to the page.
  pyodide.runPython(
    `import importlib, sys
sys.path[:] = [*filter(None, sys.path), ""]
importlib.invalidate_caches()`,
    { globals: pyodide.toPy({}) },
  );
  return pyodide;
}

const ADVISE = 'pyodide_kernel.ipython_shell.extension_manager.load_extension("mistyped_numbers")';
let starting;

// In a worker, JupyterLite would wait in silence.
function tellPage(error) {
  if (globalThis.document) throw error;
  postMessage({ pythonFailed: String(error.message).trim().split("\n").pop() });
  return new Promise(() => {});
}

// Pyodide garbles any text that lies past 2 GB, so its memory may not grow beyond that.
const [PAGE_BYTES, MOST_BYTES] = [2 ** 16, 2 ** 31];

// For deaths.js.
function tellOfDeath({ _api: api }) {
  const died = (error) => postMessage({ pythonDied: String(error?.message || error) });
  Object.defineProperty(api, "on_fatal", { get: () => died, set() {} });
  globalThis.close = () => {}; // the page would not be told of such an end
  const { grow } = WebAssembly.Memory.prototype;
  WebAssembly.Memory.prototype.grow = function (pages) {
    const [has, wants] = [this.buffer.byteLength, pages * PAGE_BYTES];
    try {
      if (has + wants > MOST_BYTES) throw new RangeError("Python's memory is full");
      return grow.call(this, pages);
    } catch (error) {
      if (wants < has) postMessage({ memoryFull: true }); // or one huge request has harmed nothing
      throw error;
    }
  };
}

// The page's worker calls this before JupyterLite has loaded, so that the two load side by side.
export function prepare() {
  return (starting ??= start().catch(tellPage));
}

export async function loadPyodide({ stdout, stderr } = {}) {
  const pyodide = await prepare();
  tellOfDeath(pyodide);
  if (stdout) pyodide.setStdout({ batched: stdout });
  if (stderr) pyodide.setStderr({ batched: stderr });
  // JupyterLite uses this only to set up its kernel.
  const { runPythonAsync } = pyodide;
  pyodide.runPythonAsync = (source, ...rest) =>
    runPythonAsync(source.replace(/^import pyodide_kernel$/m, `$&\n${ADVISE}`), ...rest).catch(
      tellPage,
    );
  return pyodide;
}

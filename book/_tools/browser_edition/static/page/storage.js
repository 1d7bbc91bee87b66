// In the browser's storage a file's name is no URL, and its bytes do not depend on its ending.
//
// JupyterLite stores a file as base64, text or JSON, by how it came. All three stay as they are.

const drive = () => jupyterapp.serviceManager.contents.defaultDrive;
const folderOf = (path) => path.slice(0, path.lastIndexOf("/") + 1);

// JupyterLite offers its services only to its own extensions.
async function service(plugin) {
  await jupyterapp.activatePlugin(plugin);
  return jupyterapp.pluginRegistry._plugins.get(plugin).service;
}

function bytesOf({ format, content, type }) {
  // Earlier editions kept a version of an uploaded notebook as base64 that was marked as JSON.
  if (format === "base64" || (format === "json" && type === "notebook" && typeof content === "string")) {
    const letters = atob(content);
    return new Uint8Array(letters.length).map((_, index) => letters.charCodeAt(index));
  }
  const text = typeof content === "string" ? content : JSON.stringify(content, null, 1);
  return new TextEncoder().encode(text);
}

// A stored file's content in one of Jupyter's formats. Throws a SyntaxError if it is not that JSON.
function contentAs(format, file) {
  if (format === file.format && (format !== "json" || typeof file.content === "object"))
    return file.content;
  const bytes = bytesOf(file);
  if (format === "base64") return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  const text = new TextDecoder().decode(bytes);
  return format === "json" ? JSON.parse(text) : text;
}

// Earlier editions filed an upload called "a%20b" under "a b", and the reader's code reads it so.
async function keyOf(path) {
  const key = path.replace(/^\//, "");
  if (!/%[\da-f]{2}/i.test(key)) return key;
  const storage = await drive().storage;
  const names = await storage.keys();
  const decoded = new URLSearchParams(`key=${key.replace(/[+&]/g, encodeURIComponent)}`).get("key");
  if (names.includes(key) || !names.includes(decoded)) return key;
  return (await storage.getItem(decoded)).name === fileName(key) ? decoded : key;
}

// The reader's own file, or null. JupyterLite's `get` also gives the book's.
const stored = async (path) => (await drive().storage).getItem(await keyOf(path));

function takeNamesLiterally(drive) {
  // Each of these decodes its path, so that "5%.csv" would throw.
  const checkpoints = ["createCheckpoint", "restoreCheckpoint", "deleteCheckpoint"];
  for (const method of ["get", "save", "delete", "getDownloadUrl", ...checkpoints]) {
    const plain = drive[method].bind(drive);
    drive[method] = async (path, ...rest) => plain((await keyOf(path)).replaceAll("%", "%25"), ...rest);
  }

  // JupyterLite's own joins a folder's paths as URLs, and loses the files of "run #2".
  drive.rename = async (from, to) => {
    const file = await drive.get(from, { content: true });
    if (from === to) return file;
    await drive._ensureParentDirectoryExists(to);
    const isFolder = file.type === "directory";
    const moved = { ...file, name: fileName(to), path: to, content: isFolder ? null : file.content };
    await (await drive.storage).setItem(to, moved);
    if (isFolder) for (const { name } of file.content) await drive.rename(`${from}/${name}`, `${to}/${name}`);
    await drive.forgetPath(await keyOf(from));
    drive.fileChanged.emit({ type: "rename", oldValue: { path: from }, newValue: moved });
    return moved;
  };
}

// The host has files in two folders. JupyterLite would ask it for any, even for one that is stored.
function spareTheHost(drive) {
  const isPublished = (folder) => ["", STUDENT].includes(folder);
  const { _getServerContents: file, _getServerDirectory: listing } = drive;
  drive._getServerContents = async (path, options) => {
    if (!isPublished(folderOf(path))) return null;
    // The caller may have looked in the storage before the file's first save, so null will not do.
    const own = options?.content && (await stored(path));
    return own && own.type !== "directory" ? own : file.call(drive, path, options);
  };
  drive._getServerDirectory = async (path) =>
    isPublished(path.replace(/([^/])$/, "$1/")) ? listing.call(drive, path) : new Map();
}

function convertWithoutLoss(drive) {
  const plain = drive.get;
  drive.get = async (path, options) => {
    if (!options?.content || !options.format) return plain(path, options);
    const { format } = options;
    const file = await plain(path, { ...options, format: undefined });
    if (file.type === "directory") return file;
    const content = contentAs(format, file);
    // What is not UTF-8 can be shown as text, but a save of that text would destroy it.
    const garbled = format === "text" && file.format === "base64" && content.includes("\uFFFD");
    return { ...file, format, content, writable: file.writable && !garbled };
  };
}

// JupyterLite decodes the path in a page's address twice.
function openLiterally(commands) {
  const { execute } = commands;
  commands.execute = (id, options) =>
    execute(
      id,
      id === "router:tree" ? { ...options, search: options.search.replaceAll("%25", "%2525") } : options,
    );
}

onApplication.push((app) => {
  openLiterally(app.commands);
  takeNamesLiterally(drive());
  spareTheHost(drive());
  convertWithoutLoss(drive());
});

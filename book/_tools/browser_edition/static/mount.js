// Mends the folder through which Python sees the reader's files. The build appends this to start.js.

function mendDrive(FS, drive) {
  const { API, ERRNO_CODES, node_ops: nodes, stream_ops: streams } = drive;
  const failure = (code) => new FS.ErrnoError(ERRNO_CODES[code]);

  const { request, put } = API;
  API.request = (question) => {
    const reply = request.call(API, question);
    if (reply?.errno) throw failure(reply.errno); // see page/storage.js
    return reply;
  };
  // JupyterLite would force the bytes into the format of the file that they replace.
  API.put = (path, { data }) => put.call(API, path, { data, format: "base64" });

  // It would remove a folder with all that is in it.
  const { rmdir, setattr } = nodes;
  nodes.rmdir = (parent, name) => {
    const inside = API.readdir(`${drive.realPath(parent)}/${name}`);
    if (inside.some((entry) => entry !== "." && entry !== "..")) throw failure("ENOTEMPTY");
    rmdir(parent, name);
  };

  // Closing a file would undo its `truncate`.
  streams.setattr = (stream, changes) => {
    if (!stream.file || changes.size === undefined) return setattr(stream, changes);
    const data = new Uint8Array(changes.size);
    data.set(stream.file.data.subarray(0, changes.size));
    stream.file.data = data;
  };

  // Python remembers each name that it has seen, but the file list may have removed it since.
  const { lookupNode } = FS;
  FS.lookupNode = (parent, name) => {
    const node = lookupNode(parent, name);
    if (node.node_ops !== nodes || API.lookup(drive.realPath(node)).ok) return node;
    FS.destroyNode(node);
    throw failure("ENOENT");
  };
}

function mendDriveWhenMounted({ FS }) {
  const { mount } = FS;
  FS.mount = (system, ...rest) => {
    if (system.API) mendDrive(FS, system);
    return mount(system, ...rest);
  };
}

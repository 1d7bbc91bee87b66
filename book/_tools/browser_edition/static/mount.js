// Mends the folder through which Python sees the reader's files. The build appends this to start.js.

const O_EXCL = 128;

function mendDrive(FS, drive) {
  const { API, ERRNO_CODES, node_ops: nodes, stream_ops: streams } = drive;
  const failure = (code) => new FS.ErrnoError(ERRNO_CODES[code]);

  const { request, put } = API;
  API.request = (question) => {
    const reply = request.call(API, question);
    if (reply?.errno) throw failure(reply.errno); // see page/python-files.js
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

  // Python remembers each name that it has seen. If the file list has removed one since, it could
  // not be made anew.
  function forgetIfGone(path) {
    const { object: node } = FS.analyzePath(path);
    if (node?.node_ops === nodes && !API.lookup(drive.realPath(node)).ok) FS.destroyNode(node);
  }
  const { mkdir, open } = FS;
  FS.mkdir = (path, mode) => {
    forgetIfGone(path);
    return mkdir(path, mode);
  };
  FS.open = (path, flags, mode) => {
    if (flags & O_EXCL) forgetIfGone(path);
    return open(path, flags, mode);
  };
}

function mendDriveWhenMounted({ FS }) {
  const { mount } = FS;
  FS.mount = (system, ...rest) => {
    if (system.API) mendDrive(FS, system);
    return mount(system, ...rest);
  };
}

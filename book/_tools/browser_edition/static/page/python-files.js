// Python reaches the reader's files by requests that a service worker passes to this page.

const SERVICE_WORKER_PATIENCE = 20_000; // ms

// On a reader's second page JupyterLite replaces the service worker. A request that the old one
// held would get no reply, and the first page's Python would wait for ever.
if (navigator.serviceWorker) {
  const { unregister } = ServiceWorkerRegistration.prototype;
  ServiceWorkerRegistration.prototype.unregister = async function () {
    return this.scope !== root.href && unregister.call(this);
  };
}

// If the storage refuses a request, JupyterLite never replies. mount.js raises the error.
function replyAlways(processor) {
  const { processDriveRequest } = processor;
  processor.processDriveRequest = function (request) {
    return processDriveRequest.call(this, request).catch((error) => {
      const missing = error.response?.status === 404 || /does not exist/.test(error.message);
      if (missing) return { errno: "ENOENT" };
      console.error(error);
      return { errno: error.name === "QuotaExceededError" ? "ENOSPC" : "EIO" };
    });
  };
}

// Each request is sent by two routes (see relay.js). The first to arrive is answered.
function hearByBothRoutes({ _broadcastChannel: channel, _onBroadcastMessage: answer }) {
  const heardOnce = new Set();
  function hear(message) {
    const { requestId, pathname } = message.data;
    const isRequest = pathname !== undefined; // other pages' replies are broadcast too
    if (!isRequest || heardOnce.delete(requestId)) return;
    heardOnce.add(requestId);
    answer(message);
  }
  channel.removeEventListener("message", answer);
  channel.addEventListener("message", hear);
  navigator.serviceWorker?.addEventListener("message", hear);
}

// A Python that is started before the service worker writes only to its own memory, in silence.
async function awaitServiceWorker(manager) {
  const { serviceWorker } = navigator;
  if (!serviceWorker) return;
  const inControl = async () => {
    await manager.ready;
    const registration = await serviceWorker.ready;
    // After Shift+Reload it is active, and yet never takes control.
    if (!serviceWorker.controller && registration.active.state !== "activated")
      await new Promise((resume) => serviceWorker.addEventListener("controllerchange", resume));
  };
  const limit = new Promise((resume) => setTimeout(resume, SERVICE_WORKER_PATIENCE));
  await Promise.race([inControl(), limit]).catch(console.warn);
}

onApplication.push(({ started, serviceManager }) => {
  const connected = started.then(async () => {
    const manager = await service("@jupyterlite/application-extension:service-worker-manager");
    replyAlways(Object.getPrototypeOf(manager._driveContentsProcessor));
    hearByBothRoutes(manager);
    await awaitServiceWorker(manager);
  });
  const kernels = serviceManager.kernels._kernelAPIClient;
  const { startNew } = kernels;
  kernels.startNew = (options) => connected.then(() => startNew.call(kernels, options));
});

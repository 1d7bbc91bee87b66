// The build appends this to JupyterLite's service worker, whose `broadcast` passes Python's requests
// to the page. Chromium drops a broadcast to a paused page, such as one being printed, and
// Python would wait for ever. A direct message is kept until the page resumes.

const postToChannel = broadcast.postMessage.bind(broadcast);
broadcast.postMessage = async (request) => {
  postToChannel(request); // an open page of an older edition hears only this
  for (const page of await self.clients.matchAll()) page.postMessage(request);
};

// The versions that are kept under a name with the date, and their list.

const DATED = / \((\d{4}-\d\d-\d\d [\d., ]+)\)(?=(\.\w+)?$)/;

async function datedPath(path) {
  const now = new Date().toLocaleString("sv").replaceAll(":", ".");
  const stem = path.replace(DATED, "").replace(/\.\w+$/, "");
  const suffix = /\.\w+$/.exec(path)?.[0] ?? "";
  for (let count = 1; ; count++) {
    const candidate = `${stem} (${now}${count > 1 ? `, ${count}` : ""})${suffix}`;
    if (!(await stored(candidate))) return candidate;
  }
}

function mentionKeptVersion() {
  const kept = sessionStorage["mgcore kept"];
  sessionStorage.removeItem("mgcore kept");
  if (kept) say("kept", "Your earlier version is kept as ", link(fileName(kept), addressOf(kept)));
}

async function listKeptVersions() {
  const date = (path) => DATED.exec(path)[1];
  const paths = (await (await drive().storage).keys()).filter((path) => DATED.test(path));
  if (!paths.length)
    return say("kept", "There is no kept version. “Open my file” and “Fresh copy” keep what they replace.");
  paths.sort((one, other) => date(other).localeCompare(date(one), "en", { numeric: true }));
  const items = paths.map((path) => element("li", {}, link(path, addressOf(path))));
  say("kept", "Kept versions, the newest first:", element("ul", { className: "mg-kept" }, ...items));
}

onApplication.push(mentionKeptVersion);

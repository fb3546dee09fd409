// Copy link, downloads and Show the Python. The other half is mortality_ui/exports/routes.py.
(() => {
  "use strict";

  const { commands, make, button, root, say, dialog, save, copy } = explorer;
  const POLL_MS = 400;
  const OFFLINE = "The server did not answer. Check that it is running, and try again.";

  // The server's answer, or null once the user has been told why there is none.
  async function post(path, body, signal) {
    try {
      const reply = await fetch(root() + path, { method: "POST", body, signal });
      if (reply.ok) return reply;
      const reasons = { 400: await reply.text(), 413: "That file is too large to be one that was saved here. Choose another." };
      say(reasons[reply.status] ?? OFFLINE, { kind: "bad" });
    } catch {
      if (!signal?.aborted) say(OFFLINE, { kind: "bad" });
    }
    return null;
  }

  async function order(wanted) {
    const stop = new AbortController();
    const action = ["Cancel", () => stop.abort()];
    say("Preparing…", { action });
    const link = wanted.kind === "pins" ? "" : (wanted.link ?? (await explorer.view.link()));
    const body = JSON.stringify({ ...wanted, link, base: root(), owner: explorer.view.owner });
    let jobs = {};
    for (let reply; (reply = await post("/_export", body, stop.signal)); ) {
      if (reply.status !== 202) return say(""), reply;
      jobs = await reply.json();
      const shares = Object.values(jobs);
      const done = Math.round((100 * shares.reduce((sum, share) => sum + share, 0)) / (shares.length || 1));
      const text = document.querySelector(".toast span");
      if (text) text.textContent = `Preparing… ${done}%`;
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    }
    explorer.view.abandon(Object.keys(jobs));
    return null;
  }

  function nameIn(reply) {
    const header = reply.headers.get("Content-Disposition");
    const encoded = header.match(/filename\*=UTF-8''([^;]+)/);
    return encoded ? decodeURIComponent(encoded[1]) : header.match(/filename="?([^";]+)/)[1];
  }

  async function download(wanted) {
    const reply = await order(wanted);
    if (!reply) return;
    save(await reply.blob(), nameIn(reply));
    const missing = Number(reply.headers.get("X-Views-Missing"));
    if (missing) say(`${missing} of the pinned views could not be shown. The report says why.`, { kind: "bad" });
    else saved(nameIn(reply), JSON.parse(reply.headers.get("X-Warning")));
  }

  // A warning stays until it is closed.
  function saved(name, warning) {
    if (warning) say(`Downloaded, with a warning. ${warning}`, { kind: "bad" });
    else say(`Downloaded ${name}.`);
  }

  commands["copy-link"] = async () => copy(root() + (await explorer.view.address()), "Link");
  commands.export = (kind) => download({ kind });
  commands.table = (subject) => download({ kind: "table", subject });
  commands["open-file"] = (page, from) => {
    const picker = make("input", { type: "file", accept: ".json", hidden: true });
    picker.onchange = async () => {
      const [file] = picker.files;
      picker.remove();
      const reply = file && (await post(`/_open?page=${page}`, file));
      if (reply) await explorer.view.go(await reply.text()), say(`Opened ${file.name}.`);
    };
    from.after(picker);
    picker.click();
  };
  commands.python = async () => {
    const reply = await order({ kind: "python" });
    if (!reply) return;
    const { code, files, name: file } = await reply.json();
    const data = files.map(([subject, label, name]) =>
      make("p", {}, `It reads ${label} from a file in the folder where it runs: `, button(name, () => download({ kind: "data", subject }))));
    const choices = [
      button("Copy", () => copy(code, "Python"), { className: "tool primary" }),
      button("Save as a file", () => save(new Blob([code], { type: "text/x-python" }), file)),
    ];
    const about = make("p", {}, "These lines give this view’s numbers. Rates are per 1, and prices are for 1 a year.");
    dialog("The Python behind this view", about, ...data, make("pre", { tabIndex: 0 }, code), make("div", { className: "choices" }, ...choices));
  };

  Object.assign(explorer, { post, order, download, saved });
})();

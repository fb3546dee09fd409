// The Data page: uploads files, sends what the user does, and shows what the server sends back.
// The other half is mortality_ui/library/data_page/controller.py.
(() => {
  "use strict";

  const SILENCE_MS = 180000;
  const PING_MS = 1500;
  const TABLES = /\.(csv|tsv|txt|tab|dat|prn|parquet|pq|xls[xmb]?|ods|xml|zip|gz)$/i;
  const OFFLINE = "The server did not answer. Check that it is running, and try again.";

  const set = (id, props) => window.dash_clientside.set_props(id, props);
  const zone = () => document.getElementById("drop");
  const mark = (state) => (document.body.dataset.view = state);
  const loading = (isOn) => document.body.toggleAttribute("data-loading", isOn);
  const unhex = (hex) => decodeURIComponent(hex.replace(/../g, "%$&"));

  let fields = {};
  let digest = "";
  let number = 0;
  let flight = null;
  let queue = [];
  let uploads = 0;
  let pastes = 0;
  let sending = new AbortController();
  let news = { text: "", kind: "" };

  function say(text, kind = "") {
    set("uploading", { children: text, className: text && kind ? `banner ${kind}` : "uploading" });
  }

  function typed() {
    const boxes = [...document.querySelectorAll("input[data-field]")];
    const changed = boxes.filter((box) => box.dataset.edited || box.dataset.field === "new-name");
    return Object.fromEntries(changed.map((box) => [box.dataset.field, box.value]));
  }

  function send(action, subject = "", value = "") {
    Object.assign(fields, typed());
    if (flight) return queue.push([action, subject, value]);
    const theme = document.documentElement.dataset.mantineColorScheme ?? "light";
    const request = { number: ++number, action, subject, value, fields, digest, theme, base: location.origin };
    flight = { number, action, focus: document.activeElement?.getAttribute("aria-label") };
    watch(flight, Date.now());
    mark("busy");
    if (["read", "option", "role", "keep"].includes(action)) say("Reading…");
    loading(["read", "option", "role"].includes(action));
    set("screen-request", { data: structuredClone({ page: "/data", ...request }) });
  }

  // Dash does not report a callback that failed, and a large file is rightly slow.
  function watch(own, since) {
    setTimeout(async () => {
      const isUp = flight === own && (await fetch("healthz").then((reply) => reply.json()).then(Boolean, () => false));
      if (flight !== own) return;
      if (isUp && Date.now() - since < SILENCE_MS) watch(own, since);
      else finish(OFFLINE);
    }, PING_MS);
  }

  function finish(problem) {
    flight = null;
    loading(uploads > 0);
    if (!zone()) return;
    say(problem || news.text, problem ? "bad" : news.kind);
    if (problem) document.getElementById("uploading").scrollIntoView({ block: "nearest" });
    news = { text: "", kind: "" };
    if (queue.length) send(...queue.shift());
    else if (!uploads) mark("idle");
  }

  function answered(reply) {
    if (!flight || !reply || reply.number !== flight.number) return;
    if (!zone() || reply.fault) return finish(reply.fault);
    for (const [id, children] of Object.entries(reply.parts)) set(id, { children });
    if ("digest" in reply) digest = reply.digest;
    if (reply.digest === "" || reply.population) fields = {};
    pointMenu(reply);
    const { action, focus } = flight;
    setTimeout(() => refocus(action, focus), 50);
    finish();
  }

  // The other pages open on what was just kept, and never on what was just deleted.
  function pointMenu({ population, gone }) {
    dispatchEvent(new CustomEvent("library-changed", { detail: { population, gone } }));
    for (const link of document.querySelectorAll(".menu a")) {
      const id = JSON.parse(link.id);
      if (id.key === "/data") continue;
      if (population) set(id, { href: `${link.pathname}?population=${population}` });
      else if (gone && link.href.includes(gone)) set(id, { href: link.pathname });
    }
  }

  // What was drawn again has lost the keyboard's focus.
  function refocus(action, label) {
    if (document.activeElement !== document.body && !["ask-name", "library-link"].includes(action)) return;
    const same = label && document.querySelector(`main input[aria-label="${CSS.escape(label)}"]`);
    const next = document.querySelector(".form input, .form [data-action=close], .banner.bad, .banner.ask, .banner.good");
    if (action !== "open") (same || next)?.focus({ preventScroll: Boolean(same) });
  }

  function chosen() {
    for (const { id, value } of window.dash_clientside.callback_context.inputs_list.flat()) {
      const [kind, key, drawn] = id.key.split("-").map((part, n) => (n ? unhex(part) : part));
      if (!window.dash_clientside.callback_context.triggered.some((each) => each.prop_id.includes(id.key))) continue;
      const isNew = ([value ?? []].flat().join("\0")) !== drawn;
      if (kind === "field" && (isNew || key in fields)) fields[key] = value;
      if (isNew && key === "shown") send("read");
      else if (isNew && kind !== "field") send(["option", "table"].includes(kind) ? kind : "role", key, value);
    }
  }

  async function upload(files) {
    const { upload: address, mostBytes, mostFiles, tooMuch } = zone().dataset;
    const problems = [];
    const notices = new Set();
    if (!files.length) problems.push("That holds no CSV, text, Excel, Parquet, XTbML or zip file.");
    if (files.length > mostFiles || files.reduce((sum, [, file]) => sum + file.size, 0) > mostBytes) {
      problems.push(`That is over the limit, and nothing was sent. ${tooMuch}`);
      files = [];
    }
    const { signal } = sending;
    uploads++;
    loading(true);
    mark("busy");
    for (const [done, [name, file]] of files.entries()) {
      if (zone()) say(`Sending ${name} (${done + 1} of ${files.length})…`);
      const reply = await fetch(`${address}?${new URLSearchParams({ name })}`, { method: "PUT", body: file, signal }).catch(() => null);
      if (reply?.ok && notices.add(await reply.text())) continue;
      problems.push(reply?.status === 400 ? await reply.text() : `${name} could not be sent. ${reply?.status === 413 ? "The server, or a proxy before it, allows no file so large." : OFFLINE}`);
      if (done + 1 < files.length) problems.push("The files after it were not sent.");
      break;
    }
    uploads--;
    if (!zone() || signal.aborted) return;
    news = { text: [...problems, ...notices].join(" ").trim(), kind: problems.length ? "bad" : "ask" };
    // A name typed for one population must not pass to another.
    document.querySelector("input[data-field=name]")?.removeAttribute("data-edited");
    fields = {};
    digest = "";
    send("read");
  }

  const isTable = (name) => TABLES.test(name) && !/(^|\/)(\.|~\$|__MACOSX)/.test(name);

  async function filesIn(entry) {
    if (entry.isFile) return [[entry.fullPath.slice(1), await new Promise((ok, no) => entry.file(ok, no))]];
    const reader = entry.createReader();
    const found = [];
    for (let batch; (batch = await new Promise((ok, no) => reader.readEntries(ok, no))).length; ) {
      for (const each of batch) if (each.isDirectory || isTable(each.name)) found.push(...(await filesIn(each)));
    }
    return found;
  }

  // Dash has no file input that leaves a file unread, so these two are made here.
  function addPickers() {
    for (const isFolder of [false, true]) {
      const input = Object.assign(document.createElement("input"), { type: "file", multiple: true, webkitdirectory: isFolder });
      Object.assign(input, { className: isFolder ? "choose-folder" : "choose-files", tabIndex: -1, ariaHidden: "true" });
      input.addEventListener("change", () => {
        const files = [...input.files].map((file) => [file.webkitRelativePath || file.name, file]);
        input.value = "";
        upload(isFolder ? files.filter(([name]) => isTable(name)) : files);
      });
      zone().append(input);
    }
  }

  function paste(text) {
    if (!text.trim()) return say("The box is empty. Paste the cells into it first.", "bad");
    const taken = () => document.querySelector(`[data-subject="Pasted block ${pastes}"]`);
    for (pastes = 1; taken(); pastes++);
    upload([[`Pasted block ${pastes}`, new Blob([text])]]);
    set("pasted", { value: "" });
  }

  // The answer to a reading that is under way will no longer match the flight.
  function cancel() {
    sending.abort();
    [sending, flight, queue] = [new AbortController(), null, []];
    send("discard");
  }

  // Its button is at the foot of the library, and what follows is shown at the top.
  function chooseArchive() {
    zone().scrollIntoView({ block: "center" });
    zone().querySelector(".choose-files").click();
  }

  function act({ action, subject, value }) {
    if (action.startsWith("choose-")) zone().querySelector(`.${action}`).click();
    else if (action === "restore") chooseArchive();
    else if (action === "paste") paste(document.querySelector("textarea[data-field=pasted]").value);
    else if (action === "cancel") cancel();
    else if (flight) return;
    else if (action === "year") send("option", "year", document.querySelector("input[data-field=year]").value);
    else if (action === "typed") send("option", subject, document.querySelector(`input[data-field=${subject}]`).value);
    else send(action, subject, value);
  }

  function on(type, work) {
    addEventListener(type, (event) => zone() && work(event));
  }

  on("click", ({ target }) => {
    const button = target.closest?.("[data-action]");
    if (button) act(button.dataset);
  });
  on("input", ({ target }) => target.dataset.field && (target.dataset.edited = "yes"));
  // A year that was retyped counts as soon as the box is left, and before Keep is pressed.
  on("change", ({ target }) => target.dataset.field === "year" && act({ action: "year" }));
  on("keydown", ({ key, target: { dataset } }) => {
    if (key === "Escape") document.querySelector(".form [data-action=close]")?.click();
    if (key === "Enter" && dataset.enter) act({ action: dataset.enter, subject: dataset.subject });
  });
  on("paste", (event) => {
    const text = event.clipboardData.getData("text");
    if (!event.target.closest?.("input, textarea") && text.includes("\n")) paste(text);
  });
  on("dragover", (event) => {
    event.preventDefault();
    zone().classList.add("over");
  });
  on("dragleave", () => zone().classList.remove("over"));
  on("drop", async (event) => {
    zone().classList.remove("over");
    const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
    if (!items.length) return;
    event.preventDefault();
    const each = items.map((item) => {
      const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
      return entry?.isDirectory ? filesIn(entry) : [[file.name, file]];
    });
    upload((await Promise.all(each)).flat());
  });

  function opened() {
    if (!zone()) return requestAnimationFrame(opened);
    [flight, queue, digest] = [null, [], ""];
    if (!zone().querySelector("input")) addPickers();
    send("open");
    followLibraryLink();
  }

  // The key is taken out of the address at once, so that it is not bookmarked or sent on.
  function followLibraryLink() {
    const key = new URLSearchParams(location.hash.slice(1)).get("library");
    if (key === null) return;
    history.replaceState(history.state, "", location.pathname);
    send("ask-open-library", key);
  }
  on("hashchange", followLibraryLink);

  new MutationObserver(() => zone() && digest && send("read")).observe(document.documentElement, {
    attributeFilter: ["data-mantine-color-scheme"],
  });
  window.dash_clientside = { ...window.dash_clientside, screen: { opened, chosen, answered } };
})();

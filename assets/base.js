// What the other scripts share. Dash loads them in the order of their names, so this is first.
window.explorer = (() => {
  "use strict";

  const MESSAGE_MS = 4000;
  const commands = {};
  let banner = null;
  let fading = null;

  // Children that are strings become text, never markup.
  function make(tag, properties = {}, ...children) {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children.filter((child) => child));
    return element;
  }

  const button = (label, onclick, more = {}) => make("button", { className: "tool", onclick, ...more }, label);

  // The server's address, with any prefix that a proxy gives it and no slash at the end.
  function root() {
    const config = JSON.parse(document.getElementById("_dash-config").textContent);
    return location.origin + config.requests_pathname_prefix.slice(0, -1);
  }

  // A message with an action, such as Close, stays until that is taken.
  function say(text, { kind = "", action = kind === "bad" ? ["Close", () => {}] : null } = {}) {
    clearTimeout(fading);
    banner?.remove();
    if (!text) return;
    const choice = action && button(action[0], () => (say(""), action[1]()));
    banner = make("div", { className: `toast ${kind}`, role: kind === "bad" ? "alert" : "status" }, make("span", {}, text), choice);
    // Everything outside an open dialog is inert.
    (document.querySelector("dialog[open]") ?? document.body).append(banner);
    if (!action) fading = setTimeout(() => say(""), MESSAGE_MS);
  }

  function dialog(title, ...parts) {
    document.querySelector("dialog")?.remove();
    const head = make("div", { className: "dialog-head" }, make("h2", {}, title), button("Close", () => box.close()));
    const box = make("dialog", { ariaLabel: title, onclose: () => box.remove() }, head, ...parts);
    document.body.append(box);
    box.showModal();
    return box;
  }

  function save(blob, name) {
    const link = make("a", { href: URL.createObjectURL(blob), download: name });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  }

  async function copy(text, what) {
    try {
      await navigator.clipboard.writeText(text);
    } catch {
      // There is no clipboard object on a plain http address other than this computer's.
      const [box, focus] = [make("textarea", { value: text, className: "unseen" }), document.activeElement];
      (document.querySelector("dialog[open]") ?? document.body).append(box);
      box.select();
      const done = document.execCommand("copy");
      box.remove();
      focus.focus();
      if (!done) return say("The browser would not copy it. Select it and copy it by hand.", { kind: "bad" });
    }
    say(`${what} copied.`);
  }

  function closeMenus(except) {
    for (const menu of document.querySelectorAll(".drop-down[open]")) {
      if (menu === except) continue;
      if (menu.contains(document.activeElement)) menu.querySelector("summary").focus();
      menu.open = false;
    }
  }

  addEventListener("click", ({ target }) => {
    const chosen = target.closest?.("[data-command]");
    closeMenus(chosen ? null : target.closest?.(".drop-down"));
    if (chosen) commands[chosen.dataset.command](chosen.dataset.subject, chosen);
  });
  addEventListener("keydown", ({ key }) => key === "Escape" && closeMenus());

  // When a sign-in has run out, the page's own address leads to the form, and back to this view.
  const plainFetch = fetch;
  window.fetch = async (...given) => {
    const reply = await plainFetch(...given);
    if (reply.status === 401) location.reload();
    return reply;
  };
  commands["sign-out"] = async () => {
    const reply = await fetch(`${root()}/sign-out`, { method: "POST" }).catch(() => null);
    if (reply?.ok || reply?.status === 401) location.reload();
    else say(reply?.status === 503 ? await reply.text() : "The server did not answer, so you are still signed in. Try again.", { kind: "bad" });
  };

  return { commands, make, button, root, say, dialog, save, copy };
})();

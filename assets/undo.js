// Reset, and Undo and Redo for whatever sets values on the user's behalf: a button, a template, a
// click on a figure, a link, or Reset itself. A step holds only the settings that it changed, so
// undoing it leaves later work on the others alone.
explorer.undo = (() => {
  "use strict";

  const { commands, memory, say } = explorer;
  const MAX_STEPS = 20;
  const OFFER_MS = 8000;

  /** @type {Element | null} */
  let offer = null;

  const same = (/** @type {unknown} */ a, /** @type {unknown} */ b) => JSON.stringify(a ?? null) === JSON.stringify(b ?? null);
  const pick = (/** @type {Values} */ values, /** @type {string[]} */ keys) => Object.fromEntries(keys.map((key) => [key, values[key] ?? null]));

  function showButtons() {
    const page = explorer.view.current();
    if (!page) return;
    const steps = memory.steps(page.path);
    for (const way of /** @type {const} */ (["undo", "redo"])) {
      const button = document.querySelector(`.undo-tools [data-command=${way}]`);
      if (!(button instanceof HTMLButtonElement)) continue;
      const step = steps[way].at(-1);
      button.disabled = !step;
      button.title = step ? `${button.textContent} ${step.label}` : "Takes back Reset, or a button, template or link that replaced your settings.";
    }
  }

  /** @param {string} message */
  function offerUndo(message) {
    if ("presenting" in document.documentElement.dataset) return;
    say(message, { action: ["Undo", () => take("undo")] });
    const own = (offer = document.querySelector(".toast"));
    setTimeout(() => own?.remove(), OFFER_MS);
  }

  /** @type {Undo["record"]} */
  function record(path, label, before, after, message) {
    const keys = Object.keys({ ...before, ...after }).filter((key) => !same(before[key], after[key]));
    if (!keys.length) return keys;
    const undo = [...memory.steps(path).undo, { label, values: pick(before, keys) }];
    memory.keepSteps(path, { undo: undo.slice(-MAX_STEPS), redo: [] });
    offer?.remove();
    if (message) offerUndo(message);
    showButtons();
    return keys;
  }

  /** @param {"undo" | "redo"} way */
  function take(way) {
    const page = explorer.view.current();
    const steps = page && memory.steps(page.path);
    const step = steps?.[way].pop();
    if (!page || !steps || !step) return;
    const keys = Object.keys(step.values).filter((key) => key in page.controls);
    steps[way === "undo" ? "redo" : "undo"].push({ label: step.label, values: pick(page.chosen, keys) });
    memory.keepSteps(page.path, steps);
    explorer.view.choose(pick(step.values, keys));
    offer?.remove();
    showButtons();
  }

  commands.undo = () => take("undo");
  commands.redo = () => take("redo");
  commands.reset = () => {
    const page = explorer.view.current();
    if (!page) return;
    const isShared = (/** @type {string} */ key) => page.scopes[key] !== page.path;
    // What was set on another page, and is not in view here, is not this page's to reset.
    const isElsewhere = (/** @type {string} */ key) => isShared(key) && document.querySelector(`[data-setting="${key}"][hidden]`);
    const keys = Object.keys(page.chosen).filter((key) => !page.controls[key].isSubject && !isElsewhere(key));
    if (!keys.length) return say("The settings are already at their defaults.");
    const defaults = pick({}, keys);
    const reach = keys.some(isShared) ? ", including those that other pages share" : "";
    record(page.path, "Reset", page.chosen, { ...page.chosen, ...defaults }, `The settings are back at their defaults${reach}.`);
    explorer.view.choose(defaults);
  };

  addEventListener("popstate", () => offer?.remove());
  addEventListener("view-opened", showButtons);

  return { record };
})();

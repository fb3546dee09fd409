// Pinned views, kept in this browser in the form of the file that mortality_ui/exports/files/pins.py reads.
(() => {
  "use strict";

  const { commands, make, button, say, dialog, save } = explorer;
  const KIND = "mortality-explorer-pins";
  const FORMAT = 1;
  const MOST = 100;
  const LONGEST_TITLE = 200;

  const asFile = (pins) => JSON.stringify({ kind: KIND, format: FORMAT, pins }, null, 2);
  const saveFile = (text) => save(new Blob([text], { type: "application/json" }), "pins.json");
  const same = (a, b) => a.title === b.title && a.link === b.link && a.panel === b.panel;

  // Read each time, since another tab may have changed them. Null, with a message, if that fails.
  function load() {
    let text;
    try {
      text = localStorage.getItem(KIND);
      const { format, pins } = JSON.parse(text ?? asFile([]));
      if (format === FORMAT && pins.every((pin) => [pin.title, pin.link, pin.panel].every((part) => typeof part === "string"))) return pins;
    } catch {
      // Reported below, with what a later version may have left.
    }
    if (text === undefined) return say("This browser blocks site data, so it cannot keep pins. Allow that for this site.", { kind: "bad" }), null;
    const rescue = () => (saveFile(text), localStorage.removeItem(KIND));
    say("The pins in this browser are damaged, or from a later version.", { kind: "bad", action: ["Save them as a file and start afresh", rescue] });
    return null;
  }

  function change(work) {
    const pins = load();
    if (!pins) return false;
    work(pins);
    if (pins.length > MOST) return say(`There is room for ${MOST} pins. Save them as a file, and remove some.`, { kind: "bad" }), false;
    try {
      localStorage.setItem(KIND, asFile(pins));
      return true;
    } catch {
      return say("The browser has no room for the pins. Clear some of its site data.", { kind: "bad" }), false;
    }
  }

  // The first of the open tab, passing over any that has only a reason in it.
  function mainPanel() {
    const shown = [...document.querySelectorAll("[data-panel]:not(.absent, .closed)")];
    return (shown.find((panel) => !panel.matches(".problem")) ?? shown[0]).dataset.panel;
  }

  commands.pin = async (panel) => {
    const link = await explorer.view.link();
    // The answer that gave the link may not have been drawn yet.
    await new Promise(requestAnimationFrame);
    const heading = document.querySelector(panel ? `[data-panel="${panel}"] h2` : "h1").textContent;
    panel ||= mainPanel();
    const title = make("input", { value: heading.slice(0, LONGEST_TITLE), maxLength: LONGEST_TITLE, required: true });
    const form = make("form", { className: "choices" }, make("label", {}, "Your title", title), make("button", { className: "tool primary" }, "Pin it"));
    const box = dialog("Pin this view", form);
    title.select();
    form.onsubmit = (event) => {
      event.preventDefault();
      if (!change((pins) => pins.push({ title: title.value, link, panel }))) return;
      box.close();
      say("Pinned. It is under Pinned views, in the menu.");
    };
  };

  function row(pin, number, count, redraw) {
    // By content, since another tab may have moved it.
    const edit = (work) => change((pins) => {
      const at = pins[number] && same(pins[number], pin) ? number : pins.findIndex((other) => same(other, pin));
      if (at >= 0) work(pins, at);
    });
    const move = (sign, step, label) => {
      const onclick = () => edit((pins, at) => pins.splice(Math.max(at + step, 0), 0, ...pins.splice(at, 1))) && redraw(number + step, label);
      return button(sign, onclick, { ariaLabel: label, title: label, disabled: number + step < 0 || number + step >= count });
    };
    const title = make("input", { value: pin.title, maxLength: LONGEST_TITLE, ariaLabel: `Title of pin ${number + 1}` });
    title.oninput = () => edit((pins, at) => (pins[at].title = title.value)) && (pin.title = title.value);
    const open = () => {
      document.querySelector("dialog").close();
      explorer.view.go(pin.link, pin.panel).then(() => document.querySelector(`[data-panel="${CSS.escape(pin.panel)}"]`)?.scrollIntoView({ block: "nearest" }));
    };
    const remove = () => {
      if (!edit((pins, at) => pins.splice(at, 1))) return;
      redraw();
      say("Removed.", { action: ["Undo", () => change((pins) => pins.splice(number, 0, pin)) && redraw()] });
    };
    return make("li", {}, title, move("↑", -1, "Move up"), move("↓", 1, "Move down"), button("Open", open), button("Remove", remove));
  }

  async function openFile(file, redraw) {
    const reply = await explorer.post("/_pins", file);
    if (!reply) return;
    const found = await reply.json();
    let added;
    const add = (pins) => pins.push(...(added = found.filter((pin) => !pins.some((own) => same(own, pin)))));
    if (!change(add)) return;
    redraw();
    const rest = found.length - added.length;
    say(`Pins added: ${added.length}.` + (rest ? ` Already here: ${rest}.` : ""));
  }

  commands.pins = () => {
    if (!load()) return;
    const list = make("ol", { className: "pins" });
    const picker = make("input", { type: "file", accept: ".json", hidden: true });
    const withPins = (work) => () => ((pins) => pins?.length && work(pins))(load());
    const needPins = [
      button("Present these", withPins((pins) => (box.close(), explorer.present(pins))), { className: "tool primary" }),
      button("Report (HTML)", withPins((pins) => explorer.download({ kind: "pins", pins }))),
      button("Save as a file", withPins((pins) => saveFile(asFile(pins)))),
    ];
    const about = make("p");
    const box = dialog("Pinned views", about, list, make("div", { className: "choices" }, ...needPins, button("Open a file", () => picker.click()), picker));

    function redraw(number, label) {
      const pins = load() ?? [];
      about.textContent = pins.length ? "They are kept in this browser. Save them as a file to take them elsewhere." : "None yet. Press Pin on any page to keep its view under a title of your own.";
      list.replaceChildren(...pins.map((pin, at) => row(pin, at, pins.length, redraw)));
      for (const each of needPins) each.disabled = !pins.length;
      const moved = list.children[number];
      (moved?.querySelector(`[aria-label="${label}"]:enabled`) ?? moved?.querySelector("input") ?? box.querySelector("button")).focus();
    }

    picker.onchange = () => picker.files[0] && openFile(picker.files[0], redraw).then(() => (picker.value = ""));
    redraw();
  };
})();

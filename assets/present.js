// Presentation mode: one figure at a time, through a page's own, the tour's scenes, or the pins.
(() => {
  "use strict";

  const { commands, make, button } = explorer;
  const html = document.documentElement;
  const STEPS = { ArrowRight: 1, ArrowDown: 1, PageDown: 1, " ": 1, ArrowLeft: -1, ArrowUp: -1, PageUp: -1 };

  let show = null; // { pins, at, panel } while presenting
  const place = make("span");
  const [back, on] = [button("‹", () => step(-1), { ariaLabel: "Previous" }), button("›", () => step(1), { ariaLabel: "Next" })];
  const remote = make("div", { className: "remote", role: "toolbar", ariaLabel: "Presentation" }, back, place, on, button("Exit", stop));
  const panels = () => [...document.querySelectorAll("[data-panel]:not(.absent)")].map((panel) => panel.dataset.panel);
  const firstOpen = () => document.querySelector("[data-panel]:not(.absent, .closed)")?.dataset.panel;

  function arrange() {
    const own = panels();
    if (!own.length) return;
    const pin = show?.pins?.[show.at];
    const panel = show && (own.includes(show.panel) ? show.panel : (firstOpen() ?? own[0]));
    for (const each of document.querySelectorAll("[data-panel]")) each.toggleAttribute("data-presented", each.dataset.panel === panel);
    for (const each of document.querySelectorAll("[data-panel]")) each.toggleAttribute("data-repeats-title", each.querySelector("h2").textContent === pin?.title);
    document.getElementById("pin-title").textContent = pin?.title ?? "";
    if (!show) return;
    const scenes = [...document.querySelectorAll(".steps a")];
    let [at, count] = [own.indexOf(panel), own.length];
    if (pin) [at, count] = [show.at, show.pins.length];
    else if (scenes.length) [at, count] = [scenes.findIndex((scene) => scene.matches(".here")), scenes.length];
    place.textContent = count > 1 ? `${at + 1} of ${count}` : "";
    back.disabled = at === 0 && Boolean(pin || !explorer.view.neighbour(-1));
    on.disabled = at === count - 1 && Boolean(pin || !explorer.view.neighbour(1));
  }

  function toPin(at) {
    Object.assign(show, { at, panel: show.pins[at].panel });
    explorer.view.go(show.pins[at].link, show.panel);
  }

  // One at a time, so that a quick second press starts from where the first one led.
  let steps = Promise.resolve();
  const step = (way) => (steps = steps.then(() => stepNow(way)));

  async function stepNow(way) {
    if (show?.pins) return show.pins[show.at + way] && toPin(show.at + way);
    await explorer.view.arrived();
    const own = panels();
    const next = show && own[Math.max(own.indexOf(own.includes(show.panel) ? show.panel : firstOpen()), 0) + way];
    if (next) {
      show.panel = next;
      explorer.view.showPanel(next);
      arrange();
    } else if (explorer.view.neighbour(way)) {
      await explorer.navigation.follow(explorer.view.neighbour(way));
    }
  }

  function foldNotes() {
    for (const notes of document.querySelectorAll(".small-print")) notes.open = false;
  }

  function start(pins) {
    if (!pins && !panels().length) return explorer.say("This page has no figure to present. Choose another from the menu.");
    show = { pins };
    html.dataset.presenting = "";
    document.body.append(remote);
    document.activeElement.blur();
    // If the browser refuses, the window is filled instead.
    html.requestFullscreen?.().catch(() => {});
    foldNotes();
    if (pins) toPin(0);
    else arrange();
    explorer.view.refresh();
  }

  function stop() {
    if (!show) return;
    show = null;
    delete html.dataset.presenting;
    remote.remove();
    if (document.fullscreenElement) document.exitFullscreen();
    arrange();
    explorer.view.refresh();
  }

  addEventListener("keydown", (event) => {
    const { key, target } = event;
    if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector("dialog[open]")) return;
    const isTyping = target.matches("textarea, input:not([readonly], [type=radio], [type=checkbox])");
    const usesArrows = target.closest("[role=slider], [role=tab], input, .ag-root") || (key === " " && target.closest("button, summary"));
    // A clicker sends the page keys, which must step whatever has the focus.
    const isStep = key.startsWith("Page") ? show : !usesArrows && (show || /Left|Right/.test(key) && document.querySelector(".scene"));
    if (key.toLowerCase() === "p" && !isTyping) show ? stop() : start();
    else if (key === "Escape" && !target.matches("[data-expanded]")) return stop();
    else if (key in STEPS && isStep) step(STEPS[key]);
    // A clicker's start button sends F5, and a reload would end the show.
    else if (!(key === "F5" && show)) return;
    event.preventDefault();
    event.stopPropagation();
  }, true);

  // Some clickers send arrows, which a control that was just used with the mouse would keep.
  addEventListener("pointerup", () => show && setTimeout(() => document.activeElement.matches("[aria-haspopup]") || document.activeElement.blur(), 50));
  document.addEventListener("fullscreenchange", () => document.fullscreenElement || stop());
  addEventListener("view-opened", () => {
    if (document.querySelector(".screen")) stop();
    arrange();
  });
  addEventListener("view-answered", arrange);

  commands.present = () => start();
  explorer.present = start;
})();

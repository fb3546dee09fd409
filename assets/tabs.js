// The row of tabs, the skip links, and the room that the first screen leaves for its panels.
// The tabs themselves are made by mortality_ui/view/tabs.py.
(() => {
  "use strict";

  const { commands } = explorer;
  const tabs = () => [...document.querySelectorAll("#tabs [role=tab]")].filter((tab) => tab instanceof HTMLElement);

  commands.tab = (panel) => {
    // So that the result appears where the eye is, even after scrolling down a long tab.
    const top = document.getElementById("tabs")?.getBoundingClientRect().top ?? 0;
    if (top < 0) scrollTo(0, 0);
    explorer.view.showPanel(panel);
  };

  addEventListener("keydown", (event) => {
    const all = tabs();
    const at = all.findIndex((tab) => tab === event.target);
    const to = { ArrowRight: at + 1, ArrowLeft: at - 1, Home: 0, End: -1 }[event.key];
    if (at < 0 || to === undefined) return;
    event.preventDefault();
    const next = all.at(to % all.length);
    next?.focus();
    next?.click();
  });

  addEventListener("click", (event) => {
    const link = event.target instanceof Element ? event.target.closest(".skip a") : null;
    if (!(link instanceof HTMLAnchorElement)) return;
    // The address must keep the view's link, so the fragment is not followed.
    event.preventDefault();
    const target = document.querySelector(link.hash) ?? document.querySelector("main");
    if (!(target instanceof HTMLElement)) return;
    target.tabIndex = -1;
    target.focus();
  });

  // While a slider is held, a shorter label or sentence must not move it, or the figure.
  addEventListener("pointerdown", ({ target }) => {
    const slider = target instanceof Element ? target.closest("[class*='Slider-root']") : null;
    const parts = [slider?.closest(".control")?.querySelector(".control-label"), slider && document.getElementById("sentence")];
    for (const part of parts.filter((each) => each instanceof HTMLElement)) {
      const size = part.id === "sentence" ? "minHeight" : "height";
      part.style[size] = `${part.getBoundingClientRect().height}px`;
      addEventListener("pointerup", () => (part.style[size] = ""), { once: true });
    }
  }, true);

  // The heading's height depends on its sentence and warnings, which CSS alone cannot subtract.
  const observer = new ResizeObserver(() => {
    const panels = document.querySelector(".panels");
    if (!(panels instanceof HTMLElement)) return;
    panels.style.setProperty("--above", `${Math.ceil(panels.getBoundingClientRect().top + scrollY)}px`);
  });
  addEventListener("view-opened", () => {
    observer.disconnect();
    for (const part of document.querySelectorAll(".page > header, .bar")) observer.observe(part);
  });
})();

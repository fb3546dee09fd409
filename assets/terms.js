// The explanation of a term, on hover and on keyboard focus. mortality_ui/text/prose.py marks the terms.
(() => {
  "use strict";

  const tip = explorer.make("div", { id: "explanation", role: "tooltip" });
  let shown = null;

  function hide() {
    shown?.removeAttribute("aria-describedby");
    shown = null;
    tip.remove();
  }

  function place() {
    if (!shown?.isConnected) return hide();
    const [term, box] = [shown.getClientRects()[0] ?? shown.getBoundingClientRect(), tip.getBoundingClientRect()];
    const fitsAbove = term.top > box.height;
    tip.style.left = `${Math.max(6, Math.min(term.left, innerWidth - box.width - 6))}px`;
    tip.style.top = `${fitsAbove ? term.top - box.height : term.bottom}px`;
  }

  function show({ target }) {
    const term = target.closest?.(".term");
    if (target === tip || term === shown) return;
    hide();
    if (!term) return;
    shown = term;
    tip.textContent = term.dataset.explanation;
    term.setAttribute("aria-describedby", tip.id);
    document.body.append(tip);
    place();
  }

  // A move, since the page scrolling under a resting pointer must not take a focused term's tip.
  addEventListener("pointermove", show);
  addEventListener("focusin", show);
  addEventListener("focusout", hide);
  addEventListener("scroll", () => shown && place(), true);
  addEventListener("keydown", ({ key }) => key === "Escape" && hide());
  addEventListener("view-answered", () => shown && place());
})();

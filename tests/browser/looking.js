// Checks on the page as it is drawn. looking.py runs them.
/* exported textFaults, belowTheFold, isDrawn */

// Text that overlaps other text or is cut off, and rows of tables that are cut in half.
function textFaults() {
  const faults = [], texts = [];
  const say = (element, fault) => faults.push(`${element.closest("[data-panel]")?.dataset.panel ?? "page"}: ${fault}`);
  const hidden = ".hoverlayer, .modebar, .skip, .job, details:not([open]) > :not(summary), .ag-aria-description-container";
  const walker = document.createTreeWalker(document.querySelector(".beside-menu"), NodeFilter.SHOW_TEXT);
  for (let node; (node = walker.nextNode()); ) {
    const element = node.parentElement, words = node.data.trim();
    if (!words || element.closest(hidden)) continue;
    if (!element.checkVisibility({ visibilityProperty: true, opacityProperty: true })) continue;
    if (getComputedStyle(element).clipPath === "inset(50%)") continue; // for screen readers alone
    const range = document.createRange();
    range.selectNodeContents(node);
    for (const rect of range.getClientRects()) {
      if (rect.width < 1 || rect.height < 1) continue;
      // A line's box is taller than its letters.
      const slack = Math.min(rect.width, rect.height) * 0.17, isUpright = rect.height > 2 * rect.width && words.length > 2;
      const [x, y] = isUpright ? [slack, 0.5] : [0.5, slack];
      const box = { left: rect.left + x, right: rect.right - x, top: rect.top + y, bottom: rect.bottom - y };
      const scrolls = { x: false, y: false };
      let isCut = false;
      for (let outer = element; outer !== document.body; outer = outer.parentElement) {
        const style = getComputedStyle(outer), edge = outer.getBoundingClientRect();
        for (const [axis, from, to, overflow] of [["x", "left", "right", style.overflowX], ["y", "top", "bottom", style.overflowY]]) {
          const isFrame = outer.matches(".panel, aside");
          if (overflow === "visible" && !isFrame) continue;
          const sticksOut = box[from] < edge[from] - 1 || box[to] > edge[to] + 1;
          if (/auto|scroll/.test(overflow) || outer.matches(".ag-header-viewport, .ag-grid-viewport")) scrolls[axis] = true;
          if (sticksOut && !scrolls[axis] && box[from] < box[to]) isCut = true;
          [box[from], box[to]] = [Math.max(box[from], edge[from]), Math.min(box[to], edge[to])];
        }
      }
      if (isCut) say(element, `“${words}” is cut off`);
      const owner = element.closest("text") ?? node;
      const isTilted = /rotate\((?!-?90|0[,)])/.test(element.closest("[transform*=rotate]")?.getAttribute("transform") ?? "");
      if (box.left < box.right && box.top < box.bottom && !isTilted) texts.push({ ...box, words, element, owner });
    }
  }
  const isStuck = (text) => Boolean(text.element.closest(".undo-tools"));
  texts.forEach((a, at) => texts.slice(at + 1).forEach((b) => {
    const across = Math.min(a.right, b.right) - Math.max(a.left, b.left), down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
    if (across > 1 && down > 1 && a.owner !== b.owner && isStuck(a) === isStuck(b)) say(a.element, `“${a.words}” overlaps “${b.words}”`);
  }));
  for (const body of document.querySelectorAll(".ag-layout-normal .ag-body-viewport")) {
    const edge = body.getBoundingClientRect().top + body.clientHeight;
    const isHalved = (row) => ((box) => box.top < edge - 2 && box.bottom > edge + 2)(row.getBoundingClientRect());
    if (body.checkVisibility() && [...body.querySelectorAll(".ag-row")].some(isHalved)) say(body, "a row is cut in half");
  }
  if (document.documentElement.scrollWidth > innerWidth) faults.push("page: it scrolls sideways");
  return [...new Set(faults)];
}

// The sentence and the first panels, if they do not fit on the first screen.
function belowTheFold() {
  const open = [...document.querySelectorAll(".panel:not(.absent, .closed)")];
  const parts = [document.getElementById("sentence"), ...open.filter((panel, at) => at === 0 || panel.dataset.sixths)];
  const faults = [];
  for (const part of parts) {
    const name = part.dataset.panel ?? "sentence", box = (part.querySelector(".stage") ?? part).getBoundingClientRect();
    if (box.bottom + scrollY > innerHeight) faults.push(`${name}: it ends ${Math.round(box.bottom + scrollY - innerHeight)} px below the fold`);
    if (part.querySelector(".js-plotly-plot") && box.height < 90) faults.push(`${name}: its figure is ${Math.round(box.height)} px high`);
  }
  return faults;
}

// Whether each open figure has the size of its box.
function isDrawn() {
  return [...document.querySelectorAll(".panel.ready .content")].every((content) => {
    const plot = content.querySelector(".js-plotly-plot")?._fullLayout, box = content.getBoundingClientRect();
    if (!plot) return Boolean(content.querySelector(".ag-row .ag-cell"));
    return Math.abs(plot.width - box.width) < 3 && Math.abs(plot.height - box.height) < 3;
  });
}

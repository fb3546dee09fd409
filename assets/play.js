// Motion: a slider that plays, and thin lines that are drawn one by one.
(() => {
  "use strict";

  const FRAME_MS = 180;
  const MOST_FRAMES = 60;
  const STRANDS_MS = 5000;
  let playing = null;

  function pause() {
    if (playing) playing.textContent = "Play";
    playing = null;
  }

  explorer.commands.play = async (_, button) => {
    if (playing) return pause();
    const control = button.closest("[data-setting]");
    const [low, now, high] = ["min", "now", "max"].map((end) => Number(control.querySelector("[role=slider]").getAttribute(`aria-value${end}`)));
    const stride = Math.ceil((high - low) / MOST_FRAMES);
    const run = (playing = Object.assign(button, { textContent: "Pause", run: Symbol() })).run;
    const isOn = () => playing?.run === run && button.isConnected;
    for (let value = now < high ? now : low; isOn(); value = Math.min(value + stride, high)) {
      const frame = new Promise((resolve) => setTimeout(resolve, FRAME_MS));
      await Promise.all([frame, explorer.view.move(control.dataset.setting, value)]);
      if (value >= high && isOn()) pause();
    }
  };
  for (const type of ["pointerdown", "keydown"]) {
    addEventListener(type, ({ target }) => target !== playing && target.closest?.(".control") && pause());
  }
  addEventListener("view-opened", pause);

  const hasStrands = (plot) => plot.data?.some((trace) => trace.meta === "strand");

  function reveal(plot) {
    const drawn = [...plot.querySelectorAll(".scatterlayer .trace")];
    const strands = drawn.filter((trace) => trace.__data__[0].trace.meta === "strand");
    const appear = (element, delay, duration) => element.animate([{ opacity: 0, offset: 0 }], { delay, duration, fill: "backwards" });
    for (const each of drawn) for (const animation of each.getAnimations()) animation.cancel();
    // Slowly at first, so that the eye can follow single lines.
    strands.forEach((strand, number) => appear(strand, STRANDS_MS * (number / strands.length) ** 0.6, 200));
    for (const band of drawn.filter((trace) => trace.__data__[0].trace.fill === "toself")) appear(band, STRANDS_MS, 800);
  }

  // Plotly draws some time after the answer that brought the figure.
  const seen = new WeakSet();
  new MutationObserver(() => {
    const plot = document.querySelector(".scene .js-plotly-plot:has(.scatterlayer .trace)");
    if (!plot || seen.has(plot)) return;
    seen.add(plot);
    if (hasStrands(plot) && !matchMedia("(prefers-reduced-motion: reduce)").matches) reveal(plot);
  }).observe(document.documentElement, { childList: true, subtree: true });

  explorer.commands.replay = () => {
    const plot = [...document.querySelectorAll(".js-plotly-plot")].find(hasStrands);
    if (plot) reveal(plot);
  };
})();

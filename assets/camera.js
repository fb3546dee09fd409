// Plotly can miss a turn of a 3-D surface in the layout from which it restores the user's view,
// and the surface then springs back. This writes each turn there.
(() => {
  const watched = new WeakSet();
  addEventListener("pointerover", (event) => {
    const plot = event.target.closest?.(".js-plotly-plot");
    if (!plot?.on || watched.has(plot)) return;
    watched.add(plot);
    plot.on("plotly_relayout", (changes) => {
      for (const [name, camera] of Object.entries(changes)) {
        const scene = name.endsWith(".camera") && plot._fullLayout[name.split(".")[0]];
        if (scene) scene.camera = camera;
      }
    });
  }, true);
})();

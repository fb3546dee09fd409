// A figure as PNG or SVG, as it is now zoomed or turned, with its title, warnings, notes, settings and source.
(() => {
  "use strict";

  const SVG = "http://www.w3.org/2000/svg";
  const WIDTH = 920;
  const MARGIN = 24;
  const PIXELS = 2;

  function node(tag, attributes, ...children) {
    const element = document.createElementNS(SVG, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.append(...children);
    return element;
  }

  function wrapped(text, font) {
    const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font });
    const lines = [];
    // XML has no way to hold a control character.
    for (const word of text.split(/[\s\p{Cc}]+/u).flatMap((each) => each.match(/.{1,60}/gu) ?? [])) {
      const longer = `${lines.at(-1)} ${word}`;
      if (lines.length && ruler.measureText(longer).width <= WIDTH - 2 * MARGIN) lines[lines.length - 1] = longer;
      else lines.push(word);
    }
    return lines;
  }

  async function drawing(panel, texts) {
    const plot = panel.querySelector(".js-plotly-plot");
    const size = { width: WIDTH - 2 * MARGIN, height: plot.offsetHeight };
    const address = await Plotly.toImage(plot, { format: "svg", ...size });
    const figure = new DOMParser().parseFromString(decodeURIComponent(address.replace(/^[^,]*,/, "")), "image/svg+xml").documentElement;
    const look = getComputedStyle(panel);
    const { backgroundColor, fontFamily } = look;
    const [ink, quiet, warning] = ["--ink", "--quiet", "--warning"].map((name) => look.getPropertyValue(name));
    const picture = node("svg", { width: WIDTH, "font-family": fontFamily }, node("title", {}, wrapped(texts.title, "").join(" ")));
    picture.append(node("rect", { width: "100%", height: "100%", fill: backgroundColor }));
    let y = MARGIN / 2;

    function write(text, fill, pixels, weight = 400) {
      for (const line of wrapped(text, `${weight} ${pixels}px ${fontFamily}`)) {
        picture.append(node("text", { x: MARGIN, y: (y += 1.4 * pixels), "font-size": pixels, "font-weight": weight, fill }, line));
      }
    }

    write(texts.title, ink, 20, 700);
    write(texts.caption, quiet, 13);
    for (const text of texts.warnings) write(text, warning, 13, 700);
    picture.append(node("g", { transform: `translate(${MARGIN} ${y + 14})` }, figure));
    y += 14 + size.height;
    for (const block of [texts.notes, texts.settings, [texts.source]].filter((lines) => lines.length)) {
      y += 6;
      for (const text of block) write(text, quiet, 11.5);
    }
    const height = Math.ceil(y + MARGIN);
    picture.setAttribute("height", height);
    picture.setAttribute("viewBox", `0 0 ${WIDTH} ${height}`);
    return new Blob([new XMLSerializer().serializeToString(picture)], { type: "image/svg+xml" });
  }

  async function asPixels(svg) {
    const image = Object.assign(new Image(), { src: URL.createObjectURL(svg) });
    await image.decode().finally(() => URL.revokeObjectURL(image.src));
    const canvas = explorer.make("canvas", { width: PIXELS * image.width, height: PIXELS * image.height });
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
    return new Promise((resolve) => canvas.toBlob(resolve));
  }

  explorer.commands.picture = async (format, button) => {
    const panel = button.closest(".panel");
    const link = await explorer.view.link();
    if (!panel.matches(".ready")) return explorer.say("This figure is not ready. Wait for it, and try again.", { kind: "bad" });
    const reply = await explorer.order({ kind: "picture", subject: panel.dataset.panel, link });
    if (!reply) return;
    const texts = await reply.json();
    const name = `${texts.stem}.${format}`;
    // Or the words would be of one view and the figure of another.
    if (link !== (await explorer.view.link())) return explorer.say("The settings changed while the picture was being made. Save it again.", { kind: "bad" });
    try {
      const svg = await drawing(panel, texts);
      explorer.save(format === "svg" ? svg : await asPixels(svg), name);
      explorer.saved(name, texts.warnings.join(" "));
    } catch {
      explorer.say("The browser could not make the picture. Try the other format, or the report.", { kind: "bad" });
    }
  };
})();

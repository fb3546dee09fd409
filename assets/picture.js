// A figure as PNG or SVG, as it is now zoomed or turned, with its title, warnings, notes, settings and source.
(() => {
  "use strict";

  const SVG = "http://www.w3.org/2000/svg";
  const WIDTH = 920;
  const MARGIN = 24;
  const INDENT = 88; // of settings, beside the name of their group
  const SMALL = 11.5;
  const PIXELS = 2;

  function node(tag, attributes, ...children) {
    const element = document.createElementNS(SVG, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.append(...children);
    return element;
  }

  // XML has no way to hold a control character.
  const wordsOf = (text) => text.split(/[\s\p{Cc}]+/u).flatMap((each) => each.match(/.{1,60}/gu) ?? []);

  // Lines break between the pieces, and within one only if it is too long for a line.
  function wrapped(pieces, font, width) {
    const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font });
    const fits = (text) => ruler.measureText(text).width <= width;
    const lines = [];
    for (const piece of pieces.map(wordsOf).flatMap((words) => (fits(words.join(" ")) ? words.join(" ") : words))) {
      const longer = `${lines.at(-1)} ${piece}`;
      if (lines.length && fits(longer)) lines[lines.length - 1] = longer;
      else lines.push(piece);
    }
    return lines;
  }

  async function drawing(panel, texts) {
    const plot = panel.querySelector(".js-plotly-plot");
    const size = { width: WIDTH - 2 * MARGIN, height: Math.max(plot.offsetHeight, 300) };
    const address = await Plotly.toImage(plot, { format: "svg", ...size });
    const figure = new DOMParser().parseFromString(decodeURIComponent(address.replace(/^[^,]*,/, "")), "image/svg+xml").documentElement;
    const look = getComputedStyle(panel);
    const { backgroundColor, fontFamily } = look;
    const [ink, quiet, warning] = ["--ink", "--quiet", "--warning"].map((name) => look.getPropertyValue(name));
    const picture = node("svg", { width: WIDTH, "font-family": fontFamily }, node("title", {}, wordsOf(texts.title).join(" ")));
    picture.append(node("rect", { width: "100%", height: "100%", fill: backgroundColor }));
    let y = MARGIN / 2;

    function write(text, fill, pixels, weight = 400, x = MARGIN) {
      const pieces = Array.isArray(text) ? text : wordsOf(text);
      for (const line of wrapped(pieces, `${weight} ${pixels}px ${fontFamily}`, WIDTH - MARGIN - x)) {
        picture.append(node("text", { x, y: (y += 1.4 * pixels), "font-size": pixels, "font-weight": weight, fill }, line));
      }
    }

    write(texts.title, ink, 20, 700);
    write(texts.caption, quiet, 13);
    for (const text of texts.warnings) write(text, warning, 13, 700);
    picture.append(node("g", { transform: `translate(${MARGIN} ${y + 14})` }, figure));
    y += 14 + size.height;
    for (const note of texts.notes) write(note, quiet, SMALL);
    y += 6;
    for (const [group, pairs] of texts.settings) {
      const top = y;
      write(group, quiet, SMALL, 700);
      y = top;
      write(pairs.map((pair, at) => (at < pairs.length - 1 ? `${pair} ·` : pair)), quiet, SMALL, 400, MARGIN + INDENT);
    }
    y += 6;
    write(texts.source, quiet, SMALL);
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

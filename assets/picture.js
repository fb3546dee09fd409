// A figure as PNG or SVG, as it is now zoomed or turned, with its title, notes and source.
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

  async function drawing(panel) {
    const plot = panel.querySelector(".js-plotly-plot");
    const size = { width: WIDTH - 2 * MARGIN, height: plot.offsetHeight };
    const address = await Plotly.toImage(plot, { format: "svg", ...size });
    const figure = new DOMParser().parseFromString(decodeURIComponent(address.replace(/^[^,]*,/, "")), "image/svg+xml").documentElement;
    const { backgroundColor, fontFamily } = getComputedStyle(panel);
    const picture = node("svg", { width: WIDTH, "font-family": fontFamily }, node("title", {}, wrapped(panel.querySelector("h2").textContent, "").join(" ")));
    picture.append(node("rect", { width: "100%", height: "100%", fill: backgroundColor }));
    let y = MARGIN / 2;

    function write(element, pixels, weight = 400) {
      const look = { "font-size": pixels, "font-weight": weight, fill: getComputedStyle(element).color };
      for (const line of wrapped(element.textContent, `${weight} ${pixels}px ${fontFamily}`)) {
        picture.append(node("text", { x: MARGIN, y: (y += 1.4 * pixels), ...look }, line));
      }
    }

    write(panel.querySelector("h2"), 20, 700);
    const caption = panel.querySelector(".caption").cloneNode(true);
    caption.querySelector(".mouse")?.remove();
    write(caption, 13);
    picture.append(node("g", { transform: `translate(${MARGIN} ${y + 14})` }, figure));
    y += 14 + size.height;
    for (const element of panel.querySelectorAll(".notes li, .source")) write(element, 11.5);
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
    await explorer.view.link();
    if (!panel.matches(".ready")) return explorer.say("This figure is not ready. Wait for it, and try again.", { kind: "bad" });
    const words = panel.querySelector("h2").textContent.toLowerCase().replaceAll("’", "").match(/[\p{L}\p{N}]+/gu);
    const name = `${words.join("-").slice(0, 80)}.${format}`;
    try {
      const svg = await drawing(panel);
      explorer.save(format === "svg" ? svg : await asPixels(svg), name);
      explorer.say(`Downloaded ${name}.`);
    } catch {
      explorer.say("The browser could not make the picture. Try the other format, or the report.", { kind: "bad" });
    }
  };
})();

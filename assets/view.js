// Keeps a page in step with the server. The other half is mortality_ui/view.py.
// One request is in flight at a time, and the next one carries the controls as they then stand.
(() => {
  "use strict";

  const REST_MS = 150; // after a control stops, before panels off screen catch up
  const POLL_MS = 250;
  const QUEUE_MS = 2000; // while the server has no room for a job
  const DOUBLE_CLICK_MS = 300;
  const LATE_MS = 1500; // without an answer, before the figures fade
  const SILENCE_MS = 6500; // after that, before asking again

  const owner = crypto.getRandomValues(new Uint32Array(4)).join("-").padEnd(16, "-");
  const set = (id, props) => window.dash_clientside.set_props(id, props);
  const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
  const theme = () => document.documentElement.dataset.mantineColorScheme ?? "light";
  const announce = (name) => dispatchEvent(new Event(`view-${name}`));
  const next = (name) => new Promise((resolve) => addEventListener(`view-${name}`, resolve, { once: true }));
  const mark = (state) => (document.body.dataset.view = state);

  let page = null;
  let flight = null;
  let timer = null;
  let number = 0;
  let press = {};
  const abandoned = [];
  let journey = null; // the link being opened, and the one wanted after it
  let jobs = {}; // outlives a page, so that the next request cancels what was left behind

  function look() {
    const isPresenting = "presenting" in document.documentElement.dataset;
    const fit = Math.round(17 * Math.min(innerWidth / 1280, innerHeight / 720)) / 10;
    return { theme: theme(), scale: isPresenting ? Math.min(Math.max(fit, 1), 8) : 1, narrow: innerWidth < 640 };
  }

  function panelsOnScreen() {
    return [...document.querySelectorAll("[data-panel]")]
      .filter((panel) => {
        const box = panel.getBoundingClientRect();
        return box.bottom > 100 && box.top < innerHeight - 100;
      })
      .map((panel) => panel.dataset.panel);
  }

  function send(hurried) {
    if (!page || !document.getElementById("sentence")) return;
    if (flight) {
      page.stale = true;
      return;
    }
    const values = {};
    for (const [key, control] of Object.entries(page.controls)) {
      const value = page.values[key];
      if (!control.isDefault || !same(value, control.value)) values[key] = value;
    }
    page.stale = false;
    flight = { number: ++number, hurried, values: { ...page.values }, action: page.action, query: page.query };
    page.look = look();
    document.documentElement.style.setProperty("--scale", page.look.scale);
    if (hurried && document.body.dataset.view !== "offline") mark("busy");
    later(LATE_MS, () => {
      if (document.body.dataset.view !== "offline") mark("late");
      later(SILENCE_MS, () => {
        mark("offline");
        flight = null;
        send(false);
      });
    });
    const { path, held, paused, action, query } = page;
    const panels = hurried ? panelsOnScreen() : null;
    const request = { page: path, owner, number, values, query, look: page.look, panels, held, jobs, paused };
    set("request", { data: { ...request, held: { ...held }, ...action } });
  }

  function later(delay, work) {
    clearTimeout(timer);
    timer = setTimeout(work, delay);
  }

  function showNotices(lines) {
    if (same(lines, page.shownNotices)) return;
    page.shownNotices = lines;
    const item = (children) => ({ namespace: "dash_html_components", type: "Li", props: { children } });
    set("notices", { children: lines.map(item) });
  }

  function userActed(action = null) {
    Object.assign(page, { action, link: null, paused: false, notices: [], keepAddress: false });
    send(true);
  }

  function opened(data) {
    for (const link of document.querySelectorAll(".menu a")) {
      const id = JSON.parse(link.id);
      const isHere = id.key === data.menu;
      set(id, { className: isHere ? "here" : "" });
      link.ariaCurrent = isHere ? "page" : null;
      // On a phone the menu scrolls sideways.
      if (isHere) link.parentElement.scrollLeft = link.offsetLeft - 60;
    }
    if (data.isScreen) {
      clearTimeout(timer);
      page = flight = null;
      set("job", { className: "job idle" });
      mark("busy");
      window.dash_clientside.screen.opened();
      later(0, arrive);
      return window.dash_clientside.no_update;
    }
    const values = Object.entries(data.controls).map(([key, control]) => [key, control.value]);
    page = {
      path: data.page,
      neighbours: data.neighbours,
      controls: data.controls,
      later: data.later,
      values: Object.fromEntries(values),
      held: {},
      kept: {}, // the parts of figures that are sent apart
      notices: data.notices,
      shownNotices: [],
      // A link that could not be followed stays in the address bar, to be mended.
      keepAddress: data.notices.length > 0,
      action: null,
      paused: false,
    };
    flight = null;
    mark("busy");
    later(0, () => {
      for (const control of Object.values(data.controls)) if (control.columns) explorer.rows.show(control, control.value);
      flattenIfNeeded();
      arrive();
      send(false);
    });
    return window.dash_clientside.no_update;
  }

  // Remote desktops often have no WebGL, without which Plotly leaves a 3-D figure blank.
  function flattenIfNeeded() {
    if (page.values.view !== "3d") return;
    const context = document.createElement("canvas").getContext("webgl");
    if (context) return context.getExtension("WEBGL_lose_context")?.loseContext();
    page.notices = [...page.notices, "This browser cannot draw in 3-D, so the map is shown."];
    set({ part: "setting", key: "view" }, { value: (page.values.view = "heat_map") });
  }

  function arrive() {
    const wanted = journey?.after;
    journey = null;
    if (wanted) go(wanted);
    else announce("opened");
  }

  // Without a reload, which would leave the full screen.
  function go(link) {
    const { pathname, search } = new URL(link, location.origin);
    if (journey) {
      journey.after = link;
    } else if (pathname === page?.path) {
      // Dash would rebuild nothing for the link that it last opened, though controls have moved.
      Object.assign(page, { query: search.slice(1), link: null, action: null, paused: false, notices: [], keepAddress: false });
      mark("busy");
      send(false);
    } else {
      clearTimeout(timer);
      [page, flight, journey] = [null, null, {}];
      mark("busy");
      // The fragment makes each address new, or Dash would ignore one that it was given before.
      set("go", { href: `${explorer.root()}${pathname}${search}#${++number}` });
    }
    return next("settled");
  }

  function changed() {
    let moved = false;
    for (const { id, value } of window.dash_clientside.callback_context.inputs_list.flat()) {
      // A number box is empty while its value is retyped.
      const isRetyped = value === "" && typeof page?.values[id.key] === "number";
      if (!page?.controls[id.key] || isRetyped || same(value, page.values[id.key])) continue;
      page.values[id.key] = value;
      moved = true;
    }
    if (moved) userActed();
  }

  function edited() {
    const { triggered, triggered_id: id } = window.dash_clientside.callback_context;
    const control = page?.controls[id?.key];
    if (!control) return;
    const before = page.values[id.key];
    const text = triggered.reduce((so, { value }) => (value ? explorer.rows.changed(control, so, value) : so), before);
    if (text === before) return;
    explorer.rows.show(control, (page.values[id.key] = text));
    userActed();
  }

  function clicked() {
    const { triggered, triggered_id: id } = window.dash_clientside.callback_context;
    const value = triggered.length === 1 && triggered[0].value;
    if (!page || !value) return;
    if (id.key === "cancel") {
      Object.assign(page, { paused: true, action: null });
      send(false);
    } else if (id.part === "button") {
      userActed(id.key === "resume" ? null : { action: id.key });
    } else {
      const { x, y } = value.points[0];
      set(id, { clickData: null }); // so that the same point can be clicked again
      press.action = { action: id.key, point: { x, y } };
    }
  }

  // Plotly also reports a click for a turn of a 3-D surface, and for the first half of the
  // double-click that undoes a zoom. So a click counts only once it has proved to be neither.
  addEventListener("pointerdown", (event) => {
    if (!event.target.closest?.(".js-plotly-plot")) return;
    clearTimeout(press.timer);
    press = { x: event.clientX, y: event.clientY, down: true, second: press.timer !== undefined };
  }, true);
  addEventListener("pointerup", (event) => {
    if (!press.down) return;
    press.down = false;
    const still = Math.hypot(event.clientX - press.x, event.clientY - press.y) < 8;
    if (!still) return;
    press.timer = setTimeout(() => {
      if (press.action && !press.second) userActed(press.action);
      press = {};
    }, DOUBLE_CLICK_MS);
  }, true);

  function apply(id, props) {
    const now = window.dash_component_api.getLayout(id)?.props;
    const unmade = !now && ["graph", "table"].includes(id.part) && page.later[id.key];
    if (unmade) return set({ part: "content", key: id.key }, { children: { ...unmade, props: { ...unmade.props, ...props } } });
    // Most of a page's first answer repeats its layout, and each change costs Dash a pass over it all.
    const isShown = now && !props.figure && Object.entries(props).every(([name, value]) => same(now[name] ?? null, value));
    if (!isShown) set(id, props);
  }

  function answered(response) {
    if (!flight || !response || (!response.fault && response.number !== flight.number)) return;
    const asked = flight;
    flight = null;
    clearTimeout(timer);
    if (!document.getElementById("sentence")) return;
    if (response.fault) {
      showNotices([response.fault]);
      mark("fault");
      return;
    }
    for (const { name, digest, id, props } of response.updates) {
      page.held[name] = digest;
      for (const trace of props.figure?.data ?? []) trace.customdata &&= page.kept[trace.customdata.name] ?? trace.customdata;
      if (id) apply(id, props);
      else page.kept[name] = props;
    }
    for (const [key, control] of Object.entries(response.controls)) {
      const { id, value } = control;
      // The server may move a control, unless the user has moved it since.
      if (same(page.values[key], asked.values[key]) && !same(page.values[key], value)) {
        page.values[key] = value;
        if (control.columns) explorer.rows.show(control, value);
        else set(id, id.part === "toggle" ? { checked: value } : { value });
      }
    }
    page.controls = response.controls;
    if (page.query === asked.query) page.query = undefined;
    if (asked.query !== undefined) page.keepAddress = response.notices.length > 0;
    page.notices = [...new Set([...page.notices, ...response.notices])];
    showNotices(page.notices);
    if (page.action === asked.action && !response.actionPending) page.action = null;
    jobs = { ...response.jobs, ...(abandoned.length && { abandoned: abandoned.splice(0) }) };
    announce("answered");

    if (page.stale || asked.hurried) mark("busy");
    if (page.stale) return send(!page.paused);
    if (asked.hurried) return later(REST_MS, () => send(false));
    page.link = response.link;
    const link = explorer.root() + response.link;
    // Unlike a change of location, this does not rebuild the page.
    if (!page.keepAddress && link !== location.href) history.replaceState(history.state, "", link);
    announce("settled");
    const waiting = Object.keys(jobs).length > 0;
    if (waiting) later(Object.values(jobs).flat().length ? POLL_MS : QUEUE_MS, () => send(false));
    mark(waiting ? "waiting" : "idle");
  }

  const refresh = () => page?.look && !same(page.look, look()) && send(false);
  new MutationObserver(refresh).observe(document.documentElement, { attributeFilter: ["data-mantine-color-scheme"] });
  addEventListener("resize", refresh);

  explorer.view = {
    owner,
    go,
    refresh,
    async arrived() {
      while (journey) await next("opened");
    },
    // The path and query of the view, once the server has seen the controls as they stand.
    async link() {
      while (!page?.link) await next("settled");
      return page.link;
    },
    // The scene before or after, with the bar carried over.
    neighbour(way) {
      const path = page?.neighbours[(way + 1) / 2];
      const links = [...document.querySelectorAll(".steps a, .menu a")];
      return links.find((link) => JSON.parse(link.id).key === path)?.href.slice(explorer.root().length);
    },
    move(key, value) {
      if (!page || same(page.values[key], value)) return;
      set({ part: "setting", key }, { value });
      return next("answered");
    },
    // The server cancels the jobs that a request names and its page does not need.
    abandon(keys) {
      abandoned.push(...keys);
      if (keys.length) send(false);
    },
  };
  window.dash_clientside = { ...window.dash_clientside, view: { opened, changed, edited, clicked, answered } };
})();

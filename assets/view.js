// Keeps a page in step with the server. The other half is mortality_ui/view/updates.py.
// One request is in flight at a time, and the next one carries the controls as they then stand.
(() => {
  "use strict";

  const REST_MS = 150; // after a control stops, before panels off screen catch up
  const POLL_MS = 250;
  const QUEUE_MS = 2000; // while the server has no room for a job
  const DOUBLE_CLICK_MS = 300;
  const LATE_MS = 1500; // without an answer, before the figures fade
  const SILENCE_MS = 6500; // after that, before asking again
  const LEAVING_MS = 3000; // at most, that a click on a link waits for an answer

  const owner = crypto.getRandomValues(new Uint32Array(4)).join("-").padEnd(16, "-");
  const set = (id, props) => window.dash_clientside.set_props(id, props);
  const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
  const theme = () => document.documentElement.dataset.mantineColorScheme ?? "light";
  const announce = (name) => dispatchEvent(new Event(`view-${name}`));
  const next = (name) => new Promise((resolve) => addEventListener(`view-${name}`, resolve, { once: true }));
  const mark = (state) => (document.body.dataset.view = state);

  let page = null; // its `chosen` are the settings that are not at their defaults
  let flight = null;
  let timer = null;
  let number = 0;
  let press = {};
  const abandoned = [];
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
    if (!page || page.isLeft || !document.getElementById("sentence")) return;
    if (flight) {
      page.stale = true;
      return;
    }
    const values = { ...page.chosen };
    page.stale = false;
    flight = { number: ++number, hurried, chosen: values, action: page.action, query: page.query, panel: page.panel };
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
    const { path, held, paused, action, query, panel } = page;
    const panels = hurried ? panelsOnScreen() : null;
    const request = { page: path, owner, number, values, query, look: page.look, panel, panels, held, jobs, paused };
    set("request", { data: { ...request, held: { ...held }, ...action?.request } });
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

  const chosenIn = (controls) => Object.fromEntries(Object.entries(controls).filter(([, each]) => !each.isDefault).map(([key, each]) => [key, each.value]));
  const remember = (edited = []) => explorer.memory.keep(page.scopes, { ...page.chosen, ...page.drafts }, edited);

  const rememberTab = () => explorer.memory.keep({ panel: page.path }, page.panel ? { panel: page.panel } : {});
  const withTab = (link, panel = page.panel) => (panel ? `${link}${link.includes("?") ? "&" : "?"}panel=${encodeURIComponent(panel)}` : link);

  // Opens the tab that holds a panel.
  function showPanel(panel) {
    if (!page || page.isLeft) return;
    page.panel = panel;
    mark("busy");
    send(false);
  }

  function userActed(action = null) {
    Object.assign(page, { action, query: undefined, link: null, paused: false, notices: [], keepAddress: false });
    if (!page.isLeft) explorer.navigation.belongToTab();
    send(true);
  }

  // Null stands for the default.
  function choose(changes) {
    for (const [key, value] of Object.entries(changes)) {
      delete page.drafts[key];
      if (value === null) delete page.chosen[key];
      else page.chosen[key] = value;
    }
    remember(Object.keys(changes));
    userActed();
  }

  function opened(data) {
    if (!explorer.navigation.arrive(data)) return window.dash_clientside.no_update;
    for (const link of document.querySelectorAll(".menu a")) {
      const id = JSON.parse(link.id);
      const isHere = id.key === data.menu;
      set(id, { className: isHere ? "here" : "" });
      link.ariaCurrent = isHere ? "page" : null;
      // On a phone the menu scrolls sideways.
      if (isHere) link.parentElement.scrollLeft = link.offsetLeft - 60;
    }
    if (data.isScreen || data.unavailable) {
      clearTimeout(timer);
      page = flight = null;
      set("job", { className: "job idle" });
      mark(data.isScreen ? "busy" : "idle");
      if (data.isScreen) window.dash_clientside.screen.opened();
      later(0, () => announce("opened"));
      return window.dash_clientside.no_update;
    }
    const values = Object.entries(data.controls).map(([key, control]) => [key, control.value]);
    page = {
      path: data.page,
      neighbours: data.neighbours,
      controls: data.controls,
      later: data.later,
      panel: data.panel, // names the open tab
      values: Object.fromEntries(values),
      chosen: chosenIn(data.controls),
      drafts: {}, // text that a box has not reported yet
      scopes: data.scopes,
      linkChanges: data.linkChanges,
      held: {},
      kept: {}, // the parts of figures that are sent apart
      notices: data.notices,
      shownNotices: [],
      // A link that could not be followed stays in the address bar, to be mended.
      keepAddress: data.isLink && data.notices.length > 0,
      action: null,
      paused: false,
    };
    flight = null;
    takeFromLink(data.recalled, data.isLink);
    rememberTab();
    if (!page.keepAddress) explorer.navigation.belongToTab(withTab(data.link));
    mark("busy");
    later(0, () => {
      for (const control of Object.values(data.controls)) if (control.columns) explorer.rows.show(control, control.value);
      flattenIfNeeded();
      announce("opened");
      send(false);
    });
    return window.dash_clientside.no_update;
  }

  // A link's settings become the tab's. If they replace any that the user chose, that can be undone.
  function takeFromLink(recalled, isExact) {
    const before = explorer.memory.chosen(page.scopes);
    const isLost = (key) => !recalled.includes(key) && !page.controls[key].isSubject && !same(before[key], page.values[key]);
    const isWorkLost = Object.keys(before).some((key) => isLost(key) && explorer.memory.wasEdited(page.scopes[key], key));
    if (isExact) explorer.memory.startFromLink(page.scopes, Object.keys(page.scopes).filter((key) => !same(before[key], page.values[key])));
    remember();
    if (isWorkLost) explorer.undo.record(page.path, "the link", before, page.chosen, "The link replaced settings that you had made.");
  }

  // Remote desktops often have no WebGL, without which Plotly leaves a 3-D figure blank.
  function flattenIfNeeded() {
    if (page.values.view !== "3d") return;
    const context = document.createElement("canvas").getContext("webgl");
    if (context) return context.getExtension("WEBGL_lose_context")?.loseContext();
    page.notices = [...page.notices, "This browser cannot draw in 3-D, so the map is shown."];
    set({ part: "setting", key: "view" }, { value: (page.values.view = page.chosen.view = "heat_map") });
  }

  // Shows exactly what a link says. Without a reload, which would leave the full screen.
  function go(link, panel = "") {
    const { pathname, search } = new URL(link, location.origin);
    if (pathname === page?.path && !page.isLeft) {
      Object.assign(page, { query: search.slice(1), panel, link: null, action: null, paused: false, notices: [], keepAddress: false });
      mark("busy");
      send(false);
    } else {
      explorer.navigation.openLink(pathname, withTab(search, panel));
    }
    return next("settled");
  }

  // Takes what the controls hold but Dash has not passed on yet.
  function readControls() {
    const widgets = Object.values(page.controls).map(({ id }) => {
      const props = window.dash_component_api.getLayout(id)?.props;
      return { id, value: id.part === "toggle" ? props?.checked : props?.value };
    });
    takeValues(widgets.filter(({ value }) => value !== undefined));
  }

  // Before a click leads to `path`: waits a little for a button's result, and for what the page's
  // own link sets there, which it gives.
  async function finish(path) {
    if (!page || page.isLeft) return {};
    const own = page;
    readControls();
    const isNeeded = own.action || own.query !== undefined || path in own.linkChanges;
    if (isNeeded && !own.link) await Promise.race([next("settled"), new Promise((resolve) => setTimeout(resolve, LEAVING_MS))]);
    return own.linkChanges[path] ?? {};
  }

  // The page stays until the next is drawn, so that an edit that is reported late is remembered.
  function leave() {
    clearTimeout(timer);
    flight = null;
    mark("busy");
    if (!page || page.isLeft) return;
    page.isLeft = true;
    readControls();
  }

  function changed() {
    takeValues(window.dash_clientside.callback_context.inputs_list.flat());
  }

  function takeValues(widgets) {
    const changes = {};
    for (const { id, value } of widgets) {
      // A number box is empty while its value is retyped.
      const isRetyped = value === "" && typeof page?.values[id.key] === "number";
      if (!page?.controls[id.key] || isRetyped || same(value, page.values[id.key])) continue;
      const { replaces = [], label } = page.controls[id.key];
      const before = { ...page.chosen };
      for (const key of replaces) changes[key] = null;
      if (value?.length === 0 && Array.isArray(value) && page.values[id.key].length > 1) {
        explorer.undo.record(page.path, "the clearing of a list", before, { ...before, [id.key]: value }, "The list is cleared.");
      }
      changes[id.key] = page.values[id.key] = value;
      if (replaces.some((key) => key in before)) {
        const name = `the choice of “${label}”`;
        explorer.undo.record(page.path, name, before, { ...before, ...changes }, `Your own entries were replaced by ${name}.`);
      }
    }
    if (Object.keys(changes).length) choose(changes);
  }

  // A box reports only after a pause in typing, by when the page may have been left.
  addEventListener("input", ({ target }) => {
    const key = target.closest?.("[data-setting]")?.dataset.setting;
    if (!page?.controls[key]?.isTyped) return;
    if (target.value === "" && typeof page.values[key] === "number") delete page.drafts[key];
    else page.drafts[key] = target.value;
    remember([key]);
  });

  function edited() {
    const { triggered, triggered_id: id } = window.dash_clientside.callback_context;
    const control = page?.controls[id?.key];
    if (!control) return;
    const before = page.values[id.key];
    const text = triggered.reduce((so, { value }) => (value ? explorer.rows.changed(control, so, value) : so), before);
    if (text === before) return;
    if (triggered.some(({ value }) => value?.colId === "remove")) {
      explorer.undo.record(page.path, "the removal of a row", page.chosen, { ...page.chosen, [id.key]: text }, "The row is removed.");
    } else {
      explorer.undo.record(page.path, "the edit of a cell", page.chosen, { ...page.chosen, [id.key]: text }, "");
    }
    explorer.rows.show(control, (page.values[id.key] = text));
    choose({ [id.key]: text });
  }

  function clicked() {
    const { triggered, triggered_id: id } = window.dash_clientside.callback_context;
    const value = triggered.length === 1 && triggered[0].value;
    if (!page || !value) return;
    if (id.key === "cancel") {
      Object.assign(page, { paused: true, action: null });
      send(false);
    } else if (id.part === "button") {
      const label = `“${window.dash_component_api.getLayout(id).props.children}”`;
      userActed(id.key === "resume" ? null : { request: { action: id.key }, label, isButton: true });
    } else {
      const { x, y } = value.points[0];
      set(id, { clickData: null }); // so that the same point can be clicked again
      press.action = { request: { action: id.key, point: { x, y } }, label: "the click on a figure" };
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
    if (response.isUnavailable) {
      // Only a new layout can say so, and take the figures away.
      return explorer.navigation.reopen(page.path, asked.query);
    }
    for (const { name, digest, id, props } of response.updates) {
      page.held[name] = digest;
      for (const trace of props.figure?.data ?? []) trace.customdata &&= page.kept[trace.customdata.name] ?? trace.customdata;
      if (id) apply(id, props);
      else page.kept[name] = props;
    }
    const before = { ...page.chosen };
    for (const [key, control] of Object.entries(response.controls)) {
      const { id, value } = control;
      // The server may move a control, unless the user has moved it since.
      if (!same(page.chosen[key], asked.chosen[key])) continue;
      if (control.isDefault) delete page.chosen[key];
      else page.chosen[key] = value;
      if (!same(page.values[key], value)) {
        delete page.drafts[key];
        page.values[key] = value;
        if (control.columns) explorer.rows.show(control, value);
        else set(id, id.part === "toggle" ? { checked: value } : { value });
      }
    }
    page.controls = response.controls;
    if (page.panel === asked.panel) page.panel = response.panel;
    rememberTab();
    page.linkChanges = response.linkChanges ?? page.linkChanges;
    if (asked.query !== undefined && page.query === asked.query) {
      Object.assign(page, { query: undefined, keepAddress: response.notices.length > 0 });
      takeFromLink([], true);
    } else if (asked.action && !response.actionPending) {
      const { label, isButton } = asked.action;
      remember(explorer.undo.record(page.path, label, before, page.chosen, isButton ? `${label} changed the settings.` : ""));
    } else if (asked.query === undefined) {
      remember();
    }
    page.notices = [...new Set([...page.notices, ...response.notices])];
    showNotices(page.notices);
    if (page.action === asked.action && !response.actionPending) page.action = null;
    jobs = { ...response.jobs, ...(abandoned.length && { abandoned: abandoned.splice(0) }) };
    announce("answered");

    if (page.stale || asked.hurried) mark("busy");
    if (page.stale) return send(!page.paused && page.panel === response.panel);
    if (asked.hurried) return later(REST_MS, () => send(false));
    page.link = response.link;
    if (!page.keepAddress) explorer.navigation.belongToTab(withTab(response.link));
    announce("settled");
    const waiting = Object.keys(jobs).length > 0;
    if (waiting) later(Object.values(jobs).flat().length ? POLL_MS : QUEUE_MS, () => send(false));
    mark(waiting ? "waiting" : "idle");
  }

  // A click gives the focus to a range slider as a whole, whose arrow keys then move neither end.
  let handle = null;
  addEventListener("pointerdown", ({ target }) => (handle = target.closest?.(".mantine-RangeSlider-thumb")), true);
  addEventListener("focusin", ({ target }) => target.matches?.(".mantine-RangeSlider-root") && target.contains(handle) && handle.focus());

  const refresh = () => page?.look && !same(page.look, look()) && send(false);
  new MutationObserver(refresh).observe(document.documentElement, { attributeFilter: ["data-mantine-color-scheme"] });
  addEventListener("resize", refresh);

  explorer.view = {
    owner,
    go,
    refresh,
    async arrived() {
      while (explorer.navigation.isUnderWay()) await next("opened");
    },
    // The path and query of the view, once the server has seen the controls as they stand.
    async link() {
      while (!page?.link || page.isLeft) await next("settled");
      return page.link;
    },
    // The same, opening on the tab that is open now.
    async address() {
      return withTab(await this.link());
    },
    showPanel,
    type(key, text) {
      if (page && !page.isLeft) userActed({ request: { action: key, typed: text }, label: "the typed value" });
    },
    // The path of the scene before or after.
    neighbour: (way) => page?.neighbours[(way + 1) / 2],
    current: () => (page && !page.isLeft ? { path: page.path, chosen: { ...page.chosen, ...page.drafts }, controls: page.controls, scopes: page.scopes } : null),
    choose,
    finish,
    leave,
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

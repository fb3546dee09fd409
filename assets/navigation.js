// Moving between pages. A click on a link, Back, Forward and a reload all open a page as the tab
// remembers it. A link from outside, or a pin, opens exactly as it is written and starts a new
// epoch: entries of the history from before it go by their addresses again.
explorer.navigation = (() => {
  "use strict";

  const { commands, memory, root } = explorer;
  const TAB_KEY = "_tab";

  let count = Date.now(); // makes each address new, or Dash would ignore one that it has seen
  let isUnderWay = false;
  /** @type {number | null} */
  let awaited = null;
  /** @type {Opened | null} */
  let shown = null;

  const herePath = () => (location.origin + location.pathname).slice(root().length) || "/";
  const listed = (/** @type {"pages" | "screens"} */ kind) => document.querySelector("nav")?.dataset[kind]?.split(" ") ?? [];

  // The address's query without the key that only Dash needs. The rest stays as it was spelled.
  function ownQuery() {
    const parts = location.search.slice(1).split("&");
    return parts.filter((part) => part && !part.startsWith(`${TAB_KEY}=`)).join("&");
  }

  // Dash asks the server for a page by its address, so what the tab remembers is put there until
  // the page has opened. This runs before Dash reads the address.
  function prepareAddress() {
    /** @type {HistoryEntry | null} */
    const entry = history.state;
    awaited = entry?.isPage ? ++count : null;
    if (!entry?.isPage) return;
    const isRemembered = entry.epoch === memory.epoch();
    const arrival = isRemembered ? { remembered: memory.recall(herePath()), changes: entry.changes } : {};
    const key = new URLSearchParams({ [TAB_KEY]: JSON.stringify({ number: awaited, ...arrival }) });
    const query = [isRemembered ? "" : ownQuery(), `${key}`].filter(Boolean).join("&");
    history.replaceState(entry, "", `?${query}`);
  }

  /**
   * @param {string} link
   * @param {HistoryEntry} entry
   * @param {"pushState" | "replaceState"} how
   */
  function open(link, entry, how) {
    history[how](entry, "", root() + link);
    // As for Back and Forward. Dash listens for it too.
    dispatchEvent(new PopStateEvent("popstate", { state: entry }));
    scrollTo(0, 0);
  }

  const remembered = (/** @type {Values} */ changes = {}) => ({ isPage: true, epoch: memory.epoch(), changes });

  /** @type {PageNavigation["follow"]} */
  async function follow(path, changes = {}, isPagesOwn = false) {
    const ticket = ++count;
    const own = await explorer.view.finish(isPagesOwn ? path : "");
    if (ticket !== count) return; // the user has gone elsewhere meanwhile
    const isHere = path === herePath();
    if (listed("screens").includes(path)) {
      if (!isHere) open(path, { isPage: false }, "pushState");
    } else if (!isHere || Object.keys(changes).length || !explorer.view.current()) {
      open(path, remembered({ ...changes, ...own }), isHere ? "replaceState" : "pushState");
    }
  }

  addEventListener("popstate", () => {
    // A change of the fragment alone builds no page.
    if (!history.state?.isPage && !isUnderWay && herePath() === shown?.page) return;
    count++;
    isUnderWay = true;
    explorer.view.leave();
    prepareAddress();
  });

  // A page that the browser kept whole knows nothing of what the tab has done since.
  addEventListener("pageshow", ({ persisted }) => persisted && location.reload());

  addEventListener("click", (event) => {
    const link = event.target instanceof Element ? event.target.closest("a") : null;
    const isPlain = !(event.ctrlKey || event.metaKey || event.shiftKey || event.altKey);
    if (!link || !isPlain || link.target || link.hash || !link.href.startsWith(`${root()}/`)) return;
    const path = (link.origin + link.pathname).slice(root().length);
    if (![...listed("pages"), ...listed("screens")].includes(path)) return;
    event.preventDefault();
    event.stopPropagation();
    // The query of a link in the menu or on a page is for a new tab, which remembers nothing.
    const isForNewTab = link.matches(".menu a, .steps a, .ways a");
    const changes = isForNewTab ? {} : Object.fromEntries(new URLSearchParams(link.search));
    void follow(path, changes, link.matches(".ways a"));
  }, true);

  // The ways on from a page whose data are gone: see mortality_ui/view/unavailable.py.
  commands["other-data"] = (rest) => {
    if (!shown?.unavailable) return;
    const { page, scopes, isLink, unavailable } = shown;
    const value = document.querySelector("main")?.querySelector("select")?.value ?? rest;
    const isKept = (/** @type {[string, unknown]} */ [key]) => !unavailable.drop.includes(key);
    if (isLink) {
      const query = new URLSearchParams([...new URLSearchParams(ownQuery())].filter(isKept));
      query.set(unavailable.key, value);
      open(`${page}?${query}`, { isPage: true }, "replaceState");
    } else {
      memory.keep(scopes, Object.fromEntries(Object.entries(memory.chosen(scopes)).filter(isKept)));
      const changes = Object.fromEntries(Object.entries(history.state?.changes ?? {}).filter(isKept));
      open(page, remembered({ ...changes, [unavailable.key]: value }), "replaceState");
    }
  };
  commands.afresh = () => open(herePath(), { isPage: true }, "replaceState");

  prepareAddress();

  return {
    follow,
    isUnderWay: () => isUnderWay,

    openLink: (path, search) => open(path + search, { isPage: true }, "pushState"),

    reopen(path, query) {
      if (query === undefined) open(path, remembered(), "replaceState");
      else open(`${path}?${query}`, { isPage: true }, "replaceState");
    },

    arrive(opened) {
      const isOvertaken = opened.page !== herePath().replace(/(.)\/$/, "$1") || (awaited !== null && !opened.isScreen && opened.number !== awaited);
      if (isOvertaken && isUnderWay) return false;
      [shown, isUnderWay] = [opened, false];
      if (!opened.isScreen) {
        const entry = opened.isLink ? { isPage: true } : remembered(history.state?.changes);
        const query = ownQuery();
        history.replaceState(entry, "", location.pathname + (query && `?${query}`));
      }
      return true;
    },

    belongToTab(link) {
      const address = link ? root() + link : location.href;
      const isMarked = history.state?.epoch === memory.epoch() && !history.state.changes;
      // Browsers limit how often this may be done. Unlike a change of location, it rebuilds nothing.
      if (!isMarked || address !== location.href) history.replaceState({ isPage: true, epoch: memory.epoch() }, "", address);
    },
  };
})();

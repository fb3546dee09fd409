// What a browser tab remembers: the settings that are not at their defaults, by scope, and what
// can be undone on each page. The other half is mortality_ui/view/memory.py.
explorer.memory = (() => {
  "use strict";

  const KEY = `mortality-explorer-tab ${explorer.root()}`;
  const FORMAT = 1;
  const BAR = "bar";

  const newEpoch = () => crypto.getRandomValues(new Uint32Array(2)).join("-");

  /** @returns {TabState} */
  function load() {
    try {
      const stored = JSON.parse(sessionStorage.getItem(KEY) ?? "null");
      if (stored?.format === FORMAT) return stored;
    } catch {
      // Where site data are blocked, settings are kept until a reload.
    }
    return { format: FORMAT, epoch: newEpoch(), scopes: {}, edited: {}, steps: {} };
  }

  const state = load();

  function save() {
    try {
      // Removed first: if there is no room, a reload must go by the address and not by old values.
      sessionStorage.removeItem(KEY);
      sessionStorage.setItem(KEY, JSON.stringify(state));
    } catch {
      // As in `load`.
    }
  }

  // The other pages open on all of what was just kept, and never on what was just deleted.
  addEventListener("library-changed", ({ detail: { population, gone } }) => {
    if (population) state.scopes[BAR] = { population };
    else if (gone && state.scopes[BAR]?.population === gone) state.scopes[BAR] = {};
    save();
  });

  return {
    epoch: () => state.epoch,

    recall(path) {
      const isOfAnotherPage = (/** @type {string} */ scope) => scope.startsWith("/") && scope !== path;
      return Object.fromEntries(Object.entries(state.scopes).filter(([scope]) => !isOfAnotherPage(scope)));
    },

    chosen(scopes) {
      const pairs = Object.entries(scopes).map(([key, scope]) => [key, state.scopes[scope]?.[key]]);
      return Object.fromEntries(pairs.filter(([, value]) => value !== undefined));
    },

    keep(scopes, chosen, edited = []) {
      for (const [key, scope] of Object.entries(scopes)) {
        const values = (state.scopes[scope] ??= {});
        if (key in chosen) values[key] = chosen[key];
        else delete values[key];
        if (edited.includes(key)) state.edited[`${scope} ${key}`] = true;
      }
      save();
    },

    wasEdited: (scope, key) => `${scope} ${key}` in state.edited,

    startFromLink(scopes, replaced) {
      state.epoch = newEpoch();
      for (const key of replaced) delete state.edited[`${scopes[key]} ${key}`];
      save();
    },

    steps: (path) => structuredClone(state.steps[path] ?? { undo: [], redo: [] }),

    keepSteps(path, steps) {
      state.steps[path] = steps;
      save();
    },
  };
})();

// Between an editable grid and its setting, which is text with tabs and line ends between cells.
explorer.rows = (() => {
  "use strict";

  const cellsOf = (text) => (text ? text.split("\n").map((line) => line.split("\t")) : []);
  const blank = (control) => Array(control.columns).fill("");

  // With a blank row at the end, in which to add one.
  function show(control, text) {
    const rows = cellsOf(text);
    const rowData = [...rows, ...(rows.length < control.most ? [blank(control)] : [])].map((cells, id) => ({
      id: `${id}`,
      remove: id < rows.length ? "✕" : "",
      ...Object.fromEntries(cells.map((cell, column) => [`c${column}`, cell])),
    }));
    window.dash_clientside.set_props(control.id, { rowData });
  }

  // The text after a click, or after a list of edits.
  function changed(control, text, event) {
    const rows = cellsOf(text);
    if (event.colId === "remove") rows.splice(event.rowIndex, 1);
    for (const { rowIndex, colId, value } of Array.isArray(event) ? event : []) {
      (rows[rowIndex] ??= blank(control))[colId.slice(1)] = `${value ?? ""}`.replace(/\s+/g, " ").trim();
    }
    return rows.filter((cells) => cells.some(Boolean)).map((cells) => cells.join("\t")).join("\n");
  }

  // A grid reports no click for a key.
  addEventListener("keydown", ({ key, target }) => key === "Enter" && target.matches?.(".ag-cell.remove") && target.click());

  return { show, changed };
})();

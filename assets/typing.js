// Typing a slider's value. Its readout is a button, over which a text box opens. The server reads
// the text, since only it knows the slider's units: see mortality_ui/settings/typed_values.py.
(() => {
  "use strict";

  explorer.commands.type = (key, readout) => {
    const shown = readout.textContent ?? "";
    const box = Object.assign(document.createElement("input"), { value: shown, className: "typed", ariaLabel: readout.title });
    let isOpen = true;

    /** @param {boolean} isAccepted */
    function close(isAccepted) {
      if (!isOpen) return;
      isOpen = false;
      box.remove();
      if (isAccepted && box.value.trim() && box.value !== shown) explorer.view.type(key, box.value);
    }

    box.addEventListener("blur", () => close(true));
    box.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" && event.key !== "Escape") return;
      // Or Enter would press the readout again, and Escape would end a presentation.
      event.preventDefault();
      event.stopPropagation();
      close(event.key === "Enter");
      readout.focus();
    });
    readout.after(box);
    box.focus();
    box.select();
  };
})();

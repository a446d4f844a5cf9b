// Loads the editor's modules, and hands them each scene in order.
"use strict";

(() => {
  const editor = import("./main.js").then((module) => module.startEditor());
  Loopwise.onScene(async (state, view) => (await editor).show(state, view));
})();

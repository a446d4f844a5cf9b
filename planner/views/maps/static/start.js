// The frame's first script. It fetches the rest all at once, and gives Python its one way in: Loopwise.show.
"use strict";

(() => {
  const here = new URL(document.currentScript.src);
  const leaflet = new URL(`${here.searchParams.get("leaflet")}/`, document.baseURI);
  const MODULES = ["view", "geometry", "input", "legend", "names", "paint", "roads", "spots", "symbols"];

  // Links go in the body, because streamlit-folium rewrites the head.
  const link = (attributes) =>
    new Promise((onload, onerror) =>
      document.body.append(Object.assign(document.createElement("link"), attributes, { onload, onerror })),
    );
  const addStyle = (address) => link({ rel: "stylesheet", href: new URL(address, here) });

  link({ rel: "preload", as: "script", href: new URL("leaflet.js", leaflet) });
  const loaded = Promise.all([
    ...MODULES.map((name) => import(new URL(`${name}.js`, here))),
    addStyle(new URL("leaflet.css", leaflet)),
    addStyle("map.css"),
  ]);
  window.Loopwise = { addStyle, show: async (...scene) => (await loaded)[0].show(...scene) };
})();

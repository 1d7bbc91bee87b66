// Sliders that swap precomputed pictures. Their positions are kept in the URL's query.
"use strict";

function startExplorer(explorer) {
  const image = explorer.querySelector("img");
  const numbers = explorer.querySelector(".mg-numbers");
  const sliders = [...explorer.querySelectorAll("input")].map((input) => ({
    input,
    stops: JSON.parse(input.dataset.stops),
    key: `${explorer.id}.${input.name}`,
  }));
  const source = (frame) => `${explorer.dataset.frames}/${frame}.webp`;
  // The first slider moves fastest in the numbering of the frames.
  const frameNow = () =>
    sliders.reduceRight((frame, { input, stops }) => frame * stops.length + input.valueAsNumber, 0);

  const table = document.createElement("script");
  let urlTimer;

  function show() {
    for (const { input, stops } of sliders) {
      input.nextElementSibling.textContent = stops[input.value];
      input.setAttribute("aria-valuetext", stops[input.value]);
    }
    image.src = source(frameNow());
    if (!table.readouts) return;
    numbers.replaceChildren();
    for (const line of table.readouts[frameNow()]) {
      const span = document.createElement("span");
      span.textContent = line;
      numbers.append(span, " ");
    }
  }

  function writeUrl() {
    const url = new URL(location.href);
    for (const { input, stops, key } of sliders) url.searchParams.set(key, stops[input.value]);
    url.hash = explorer.id;
    history.replaceState(history.state, "", url);
  }

  const query = new URLSearchParams(location.search);
  for (const { input, stops, key } of sliders) {
    // A number between the stops goes to the nearest one, so old links survive a new grid.
    const gaps = stops.map((stop) =>
      stop === query.get(key) ? 0 : Math.abs(parseFloat(stop) - parseFloat(query.get(key))),
    );
    const nearest = gaps.indexOf(Math.min(...gaps.filter(Number.isFinite)));
    if (nearest >= 0 && Number.isFinite(gaps[nearest])) input.value = nearest;
    input.addEventListener("input", () => {
      show();
      // Browsers limit how often the URL may change.
      clearTimeout(urlTimer);
      urlTimer = setTimeout(writeUrl, 150);
    });
  }
  image.addEventListener("error", () => {
    numbers.textContent = "This picture did not load. Check the connection, and move a slider.";
  });
  table.src = `${explorer.dataset.frames}/numbers.js`;
  table.addEventListener("load", show);
  document.head.append(table);
  show();
}

document.addEventListener("DOMContentLoaded", () =>
  document.querySelectorAll(".mg-explorer").forEach(startExplorer),
);

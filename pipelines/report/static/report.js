"use strict";
(() => {
  const LABELS = 14;
  const read = (figure, name) => JSON.parse(figure.querySelector(`script.${name}`).textContent);
  const embed = (figure, spec) => vegaEmbed(figure.querySelector(".view"), spec, { actions: false, renderer: "svg" });

  // Sum rows of [period, product, from, to, units] by their two ends.
  function sums(rows, keep) {
    const found = new Map();
    for (const [period, product, from, to, units] of rows) {
      if (!keep(period, product)) continue;
      const key = `${period} ${from} ${to}`;
      if (!found.has(key)) found.set(key, { period, from, to, units: 0 });
      found.get(key).units += units;
    }
    return [...found.values()];
  }

  // Sizes are relative to the largest value in any period, so that moving the slider shows real growth.
  function scene(network, period, choice, zoom) {
    const keep = (_, product) => choice === "all" || (choice === "final" ? network.products[product][1] : product === +choice);
    const [made, flows] = [sums(network.made, keep), sums(network.flows, keep)];
    const largest = (rows) => rows.reduce((most, row) => Math.max(most, row.units), 1e-9);
    const [mostMade, mostMoved] = [largest(made), largest(flows)];
    const places = network.places.map((place, index) => {
      const isPlant = place.kind === "plant";
      const isOpen = network.open[period].includes(index);
      const own = (isPlant ? made : flows).filter((row) => row.period === period && row.to === index);
      const units = own.reduce((sum, row) => sum + row.units, 0);
      return {
        ...place,
        units,
        state: isPlant ? (isOpen ? "an open plant, making" : "a closed plant") : "a region, receiving",
        shape: isPlant ? "circle" : "square",
        size: zoom * (isPlant ? 60 + (700 * units) / mostMade : 45),
        fill: isPlant ? (isOpen ? "#009E73" : "white") : "#1c2530",
      };
    });
    const lines = flows.filter((row) => row.period === period).map((row) => {
      const [from, to] = [network.places[row.from], network.places[row.to]];
      const kind = to.kind === "plant" ? "transfer" : "delivery";
      const width = 0.7 + 8 * zoom * Math.sqrt(row.units / mostMoved);
      return { x: from.x, y: from.y, x2: to.x, y2: to.y, from: from.name, to: to.name, units: row.units, kind, width };
    });
    return { places, lines };
  }

  // On a map, label the plants and then the largest regions, as far as the labels do not run into each other.
  function label(places, project, width) {
    const taken = [];
    const ranked = [...places].sort((a, b) => a.kind.localeCompare(b.kind) || b.units - a.units);
    for (const place of ranked) {
      place.label = project ? "" : place.name;
      if (!project || taken.length >= 2 * LABELS) continue;
      const [centre, y] = project([place.x, place.y]);
      const half = Math.min(65, 3.6 * place.name.length);
      const x = Math.max(half, Math.min(width - half, centre));
      const sides = place.kind === "plant" ? ["above", "below"] : ["below", "above"];
      for (const side of sides) {
        const box = { x, y: y + (side === "above" ? -17 : 17), half };
        if (taken.some((other) => Math.abs(other.x - box.x) < other.half + half && Math.abs(other.y - box.y) < 14)) continue;
        taken.push(box);
        Object.assign(place, { label: place.name, side, nudge: x - centre });
        break;
      }
    }
    for (const place of places) place.side ??= "above";
  }

  async function drawMap(figure) {
    const [network, spec] = [read(figure, "network"), read(figure, "spec")];
    const [slider, select] = [figure.querySelector("input"), figure.querySelector("select")];
    const width = figure.querySelector(".view").clientWidth;
    if (network.onEarth) Object.assign(spec, { width, height: Math.min(spec.height, Math.round(0.62 * width)) });
    network.products.forEach(([name], index) => select.add(new Option(name, index)));
    const { view } = await embed(figure, spec);
    const update = () => {
      figure.querySelector("output").textContent = network.periods[slider.value];
      const { places, lines } = scene(network, +slider.value, select.value, width < 520 ? 0.5 : 1);
      label(places, network.onEarth && view.scale("projection"), width);
      return view.data("flows", lines).data("places", places).runAsync();
    };
    slider.addEventListener("input", update);
    select.addEventListener("change", update);
    await update();
  }

  for (const button of document.querySelectorAll(".unfold")) {
    button.addEventListener("click", () => {
      for (const row of button.closest("figure").querySelectorAll(".folded")) row.classList.remove("folded");
      button.remove();
    });
  }
  const maps = [...document.querySelectorAll("figure.map")].map(drawMap);
  const charts = [...document.querySelectorAll("figure.chart")].map((figure) => embed(figure, read(figure, "spec")));
  Promise.all([...maps, ...charts]).then(() => document.body.classList.add("drawn"));
})();

// The words, links, legend and charts around the map.
"use strict";

const byId = (id) => document.getElementById(id);
const paragraph = (text, className = "") => text && element("p", { className }, text);
const nameOf = (source) => source.name.replace("_minus_", " minus ").replace("/", ", ");

function showLegend(layer, when) {
  const legend = byId("legend");
  legend.style.visibility = layer ? "" : "hidden";
  if (!layer) return;
  const { colours, low, high, ticks } = layer.scale;
  legend.querySelector("figcaption").textContent =
    [layer.heading, when, layer.units].filter((part) => part).join(", ");
  legend.querySelector(".ramp").style.background = `linear-gradient(to right, ${colours})`;
  legend.querySelector(".ticks").replaceChildren(...ticks.map((tick) => {
    const label = element("span", {}, formatNumber(tick));
    label.style.left = `${(100 * (tick - low)) / (high - low)}%`;
    return label;
  }));
}

function fill(id, ...children) {
  byId(id).replaceChildren(...element("div", {}, children).childNodes);
  byId(id).hidden = !byId(id).childNodes.length;
}

// `choices` holds a { source, name, layer } for each map; the last two may be missing.
function showWords(choices) {
  const found = choices.filter((choice) => choice.layer);
  const each = (key) => {
    const texts = found.map(({ layer }) => layer[key]);
    if (new Set(texts).size <= 1) return texts.slice(0, 1);
    return texts.map((text, n) => text && `${nameOf(found[n].source)}: ${text}`);
  };
  const first = found[0]?.layer;
  fill("meaning", first && [
    element("h2", {}, first.heading),
    paragraph(first.meaning),
    each("basis").map((text) => paragraph(text && `${text}.`, "soft")),
    first.reference !== "llj-atlas" && paragraph(`Method: ${first.reference}.`, "soft"),
    each("caveat").map((text) => paragraph(text, "caveat")),
  ]);
  fill("files", element("h2", {}, "Files"), choices.map(({ source, name }) => {
    const made = (product) => name && source.products.includes(product);
    const own = {
      ...(made("geotiff") && { GeoTIFF: `geotiff/${name}.tif`, "QGIS style": `geotiff/${name}.qml` }),
      ...(made("figures") && { Figure: `maps/${name}.png` }),
    };
    const links = Object.entries({ ...own, ...source.files }).map(([label, path]) =>
      element("a", { href: `${source.folder}/${path}`.split("/").map(encodeURIComponent).join("/") }, label));
    return [choices.length > 1 && element("h3", {}, nameOf(source)), element("p", { className: "links" }, links)];
  }));
  fill("facts", choices.map(({ source }) => [
    element("h2", {}, `About ${nameOf(source)}`),
    element("dl", {}, Object.entries(source.facts).map(([term, text]) =>
      text && [element("dt", {}, term), element("dd", {}, text)])),
    source.warnings.map((text) => paragraph(text, "caveat")),
    leftOut(source),
  ]));
}

// The layer's mean in each case of a source, so that one sees what a case changes.
function showCases(cases, shown, label) {
  const rows = cases.map(({ source, layer }) => {
    const mean = layer?.means[layer.split ? layer.labels.indexOf(label) : 0];
    const value = Number.isFinite(mean) ? withUnits(formatNumber(mean), layer.units) : "–";
    return element("tr", { className: source === shown ? "shown" : "" },
      element("th", { scope: "row" }, source.case, element("span", { className: "soft" }, source.facts.Changes)),
      element("td", {}, value));
  });
  const isKnown = cases.length > 1 && cases.some(({ layer }) => layer?.means.length);
  fill("cases", isKnown && [element("h2", {}, "Mean of all cells, by case"), element("table", {}, rows)]);
}

function leftOut(source) {
  const byReason = new Map();
  for (const [name, reason] of Object.entries(source.leftOut)) {
    byReason.set(reason, [...(byReason.get(reason) ?? []), name]);
  }
  if (!byReason.size) return paragraph("No layer was left out.", "soft");
  return element("details", {},
    element("summary", {}, `Left out: ${Object.keys(source.leftOut).length} layer(s)`),
    element("ul", {}, [...byReason].map(([reason, names]) =>
      element("li", {}, `Because ${reason}: `, element("span", { className: "soft" }, names.join(", "))))));
}

function svg(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.append(...children);
  return made;
}

// Bars for each class: one a series, side by side.
function barChart(labels, series, units) {
  const [width, height, left, top, bottom] = [334, 112, 38, 8, 18];
  const highest = Math.max(...series.flat().filter(Number.isFinite), 0) || 1;
  const decade = 10 ** Math.floor(Math.log10(highest));
  const ceiling = [1, 2, 3, 4, 6, 8, 10].map((n) => n * decade).find((n) => n >= highest);
  const y = (value) => height - bottom - (value / ceiling) * (height - top - bottom);
  const slot = (width - left) / labels.length;
  const said = (value) => (Number.isFinite(value) ? withUnits(formatNumber(value), units) : "no data");
  const spoken = labels.map((label, n) => `${label} ${series.map((values) => said(values[n])).join(" and ")}`);
  const chart = svg("svg", { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": spoken.join(", ") });
  for (const tick of [0, ceiling / 2, ceiling]) {
    chart.append(
      svg("line", { x1: left, x2: width, y1: y(tick), y2: y(tick) }),
      svg("text", { x: left - 5, y: y(tick) + 3.5, "text-anchor": "end" }, formatNumber(tick)));
  }
  labels.forEach((label, n) => {
    const bar = (slot * 0.8) / series.length;
    series.forEach((values, s) => {
      const known = Number.isFinite(values[n]);
      const x = left + slot * (n + 0.1) + bar * s;
      chart.append(known
        ? svg("rect", { class: `series-${s}`, x, y: y(values[n]), width: bar, height: y(0) - y(values[n]) }, svg("title", {}, `${label}: ${said(values[n])}`))
        : svg("text", { x: x + bar / 2, y: y(0) - 3, "text-anchor": "middle" }, "×"));
    });
    if (labels.length <= 12 || n % 3 === 0) {
      chart.append(svg("text", { x: left + slot * (n + 0.5), y: height - 4, "text-anchor": "middle" }, label.replace(" UTC", "")));
    }
  });
  return chart;
}

// Petals point to where the wind comes from. Their lengths are percent of the time.
function roseChart({ source, all, jets }) {
  const { labels } = source.layers.frequency_by_sector;
  const radius = 96;
  const step = [2, 5, 10, 20].find((n) => 5 * n >= Math.max(...all)) ?? 20;
  const rings = Math.ceil(Math.max(...all) / step);
  const length = (percent) => (radius * percent) / (rings * step);
  const point = (degrees, r) => [r * Math.sin((degrees * Math.PI) / 180), -r * Math.cos((degrees * Math.PI) / 180)];
  const said = labels.map((label, n) =>
    `${label}: ${formatNumber(all[n])} %` + (Number.isFinite(jets?.[n]) ? `, with a jet ${formatNumber(jets[n])} %` : ""));
  const chart = svg("svg", { class: "chart rose", viewBox: "-115 -115 230 230", role: "img", "aria-label": said.join("; ") });
  const text = (words, [x, y]) => svg("text", { x, y: y + 3.5, "text-anchor": "middle" }, words);
  const width = 360 / labels.length;
  for (let ring = 1; ring <= rings; ring++) chart.append(svg("circle", { r: length(ring * step) }));
  for (const [kind, values] of [["whole", all], ["jets", jets ?? []]]) {
    values.forEach((percent, n) => {
      if (!(percent > 0)) return;
      const r = length(percent);
      const [from, to] = [-0.46, 0.46].map((side) => point((n + side) * width, r));
      chart.append(svg("path", { class: kind, d: `M0,0L${from}A${r},${r} 0 0 1 ${to}Z` }, svg("title", {}, said[n])));
    });
  }
  const emptiest = all.indexOf(Math.min(...all)) * width;
  for (const ring of rings > 2 ? [rings - 2, rings] : [rings]) chart.append(text(`${ring * step} %`, point(emptiest, length(ring * step) - 9)));
  chart.append(...[..."NESW"].map((letter, n) => text(letter, point(90 * n, radius + 10))));
  return chart;
}

function rosePanel(rose, named) {
  const key = (className, words) => element("span", { className }, `■ ${words}`);
  return [
    element("h3", {}, `Where the wind at the hub comes from${named ? `, ${nameOf(rose.source)}` : ""}`),
    roseChart(rose),
    element("p", { className: "links rose-key" }, key("whole", "all times"), rose.jets && key("jets", `with a jet (${rose.definition})`)),
    paragraph(rose.source.layers.frequency_by_sector.caveat, "soft"),
  ];
}

// `cycles` holds { layer, sources, series } for the month and the hour.
function showCell(place, cycles, roses) {
  if (!place) {
    const rose = ATLAS.sources.some(({ layers }) => layers.frequency_by_sector) ? "wind rose, and its " : "";
    return fill("cell", paragraph(`Click the map, or press Enter on it, for a cell's ${rose}monthly and daily cycle.`, "soft"));
  }
  const [first] = cycles;
  const charts = cycles.map(({ layer, series }) => [
    element("h3", {}, `${layer.split === "hour" ? "By hour of the day (UTC)" : "By month"}${layer.units && `, ${layer.units}`}`),
    barChart(layer.labels, series, layer.units),
  ]);
  const key = first?.sources.length > 1 && element("p", { className: "links" },
    first.sources.map((source, n) => element("span", { className: `series-${n}` }, `■ ${nameOf(source)}`)));
  const caveats = new Set(cycles.flatMap((cycle) => (cycle.layer.split === "hour" ? cycle.caveats : [])));
  fill("cell",
    element("h2", {}, `The cell at ${formatPlace(place)}`),
    roses.map((rose) => rosePanel(rose, roses.length > 1)),
    first
      ? [paragraph(first.layer.heading, "soft"), key, charts, [...caveats].map((text) => paragraph(text, "soft"))]
      : paragraph("There are no monthly or daily cycles here.", "soft"));
}

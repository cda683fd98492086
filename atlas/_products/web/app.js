// The choices, and keeping everything in step with them. They are kept in the address, to share.
"use strict";

const SPLITS = {
  season: "Season", month: "Month", hour: "Hour", year: "Year", sector: "Wind from", stability: "Stability",
};
const state = { source: "", case: "", compare: "", layer: "", definition: "", time: "" };
for (const [key, value] of new URLSearchParams(location.hash.slice(1))) {
  if (Object.hasOwn(state, key)) state[key] = value;
}
let pointed = null;
let picked = null;
let choices = [];
let latest = 0;

const handlers = {
  onPoint(place) {
    pointed = place;
    for (const pane of panes) pane.read(place);
  },
  onPick(place) {
    picked = place;
    handlers.onPoint(place);
    for (const pane of panes) pane.mark(place);
    updateCell();
  },
};
const panes = ["left", "right"].map((id) => new Pane(byId(id), handlers));

let following = false;
for (const [leader, follower] of [panes, [...panes].reverse()]) {
  leader.map.on("move", () => {
    if (following || byId("right").hidden) return;
    following = true;
    follower.map.setView(leader.map.getCenter(), leader.map.getZoom(), { animate: false });
    following = false;
  });
}

// Fill a list with [value, label, group] options, and keep the choice if it is still there.
function offer(id, options, emptyLabel = "") {
  const select = byId(id);
  const groups = new Map([["", select]]);
  select.replaceChildren();
  for (const [value, label, group = ""] of options.length ? options : [["", emptyLabel]]) {
    if (!groups.has(group)) groups.set(group, select.appendChild(element("optgroup", { label: group })));
    groups.get(group).append(element("option", { value }, label));
  }
  select.disabled = options.length <= 1;
  if (options.some(([value]) => value === state[id])) select.value = state[id];
  else if (options.length) state[id] = options[0][0];
}

function distinct(options) {
  return options.filter(([value], n) => options.findIndex(([other]) => other === value) === n);
}

function find(source, family, split) {
  const [name, layer] = Object.entries(source.layers).find(([, one]) =>
    one.family === family && one.split === split && ["", state.definition].includes(one.definition)) ?? [];
  return { source, name, layer };
}

function offerChoices() {
  const option = (source) => [source.id, nameOf(source), source.isDifference ? "Differences" : ""];
  const named = (id) => ATLAS.sources.find((source) => source.id === id);
  const firsts = ATLAS.sources.filter((source) => source.id === source.of);
  offer("source", firsts.map(option).map(([id, name, group]) => [id, name.replace(/, matched$/, ""), group]));
  const cases = ATLAS.sources.filter((source) => source.of === state.source);
  offer("case", cases.map((source) => [source.case, source.case]));
  byId("case-choice").hidden = firsts.length === ATLAS.sources.length;
  const source = cases.find((one) => one.case === state.case);
  const others = ATLAS.sources.filter((other) => other !== source && other.isDifference === source.isDifference);
  offer("compare", [["", "nothing"], ...others.map(option)]);
  const sources = [source, named(state.compare)].filter((one) => one);
  const layers = sources.flatMap((one) => Object.values(one.layers));
  // A split layer stands where its whole does.
  const whole = (layer) => layers.find((one) => one.family === layer.family && !one.split) ?? layer;
  const rank = (layer) => ATLAS.groups[layer.group][0];
  const menu = layers.map(whole).sort((a, b) => rank(a) - rank(b));
  offer("layer", distinct(menu.map((layer) => [layer.family, layer.family, ATLAS.groups[layer.group][1]])));
  const family = layers.filter((layer) => layer.family === state.layer);
  offer("definition", distinct(family.filter((layer) => layer.definition).map((layer) => [layer.definition, layer.definition])), "not needed");
  const order = ["", ...Object.keys(SPLITS)];
  family.sort((a, b) => order.indexOf(a.split) - order.indexOf(b.split));
  offer("time", distinct(family.flatMap((layer) =>
    layer.split ? layer.labels.map((label) => [`${layer.split}:${label}`, label, SPLITS[layer.split]]) : [["", "All year"]])));
  return sources;
}

async function valuesFor({ source, name, layer }, label) {
  const band = layer?.split ? layer.labels.indexOf(label) : 0;
  if (!layer || band < 0) return null;
  const cells = source.shape[0] * source.shape[1];
  const [all, interval] = await Promise.all(
    [name, `${name}_ci95`].map((wanted) => source.layers[wanted] && loadLayer(source, wanted)));
  return { source, layer, interval, values: all.subarray(band * cells, (band + 1) * cells) };
}

async function update() {
  const sources = offerChoices();
  const [split = "", label = ""] = state.time.split(":");
  const turn = ++latest;
  document.body.dataset.ready = "";
  history.replaceState(null, "", `#${new URLSearchParams(state)}`);
  choices = sources.map((source) => find(source, state.layer, split));
  const loaded = await Promise.allSettled(choices.map((choice) => valuesFor(choice, label)));
  if (turn !== latest) return;
  if (byId("right").hidden !== (sources.length === 1) || turn === 1) {
    byId("right").hidden = sources.length === 1;
    for (const { map } of panes.slice(0, sources.length)) {
      map.invalidateSize({ animate: false });
      map.setMinZoom(Math.min(map.getBoundsZoom(ATLAS.limits, true), map.getBoundsZoom(ATLAS.bounds)));
    }
    panes[0].map.fitBounds(ATLAS.bounds, { animate: false, padding: [8, 8], maxZoom: 9 });
    if (sources.length > 1) panes[1].map.setView(panes[0].map.getCenter(), panes[0].map.getZoom(), { animate: false });
  }
  const present = choices.find((choice) => choice.layer);
  choices.forEach(({ source }, n) => {
    const why = source.leftOut[present?.name] ?? source.leftOut[present?.name.replace(/_matched$/, "")];
    const reason = loaded[n].reason?.message ?? (why ? `Left out, because ${why}.` : `${nameOf(source)} has no such map.`);
    panes[n].show(source, loaded[n].value, reason);
    panes[n].read(pointed);
  });
  // Beside a plain difference, the legend is not the matched one's alone.
  showLegend((choices.find(({ source, layer }) => layer && source.case === "plain") ?? present)?.layer, label);
  showWords(choices);
  const cases = ATLAS.sources.filter((source) => source.of === state.source);
  showCases(cases.map((source) => find(source, state.layer, split)), sources[0], label);
  await updateCell();
  document.body.dataset.ready = "yes";
}

// A layer's value in each of its classes; none if its file is missing.
async function classesAt(place, source, name) {
  const values = await loadLayer(source, name).catch(() => []);
  const cell = source.cellAt(place.lng, place.lat);
  return source.layers[name].labels.map((_, n) => values[n * source.shape[0] * source.shape[1] + cell]);
}

async function roseAt(place, source) {
  const bySector = Object.entries(source.layers).filter(([name]) => /^llj_frequency_.+_by_sector$/.test(name));
  const [name, layer] = bySector.find(([, one]) => one.definition === state.definition) ?? bySector[0] ?? [];
  const [all, jets] = await Promise.all(["frequency_by_sector", name].map((one) => one && classesAt(place, source, one)));
  return { source, all, jets, definition: layer?.definition };
}

// The chosen layer's cycles if it has any, otherwise those of the first layer that does.
async function updateCell() {
  const [place, turn] = [picked, latest];
  if (!place) return showCell(null);
  const sources = choices.map(({ source }) => source).filter((source) => source.cellAt(place.lng, place.lat) >= 0);
  const monthly = sources.flatMap((source) => Object.values(source.layers)).filter((layer) => layer.split === "month");
  const family = (monthly.find((layer) => layer.family === state.layer) ?? monthly[0])?.family;
  state.definition ||= monthly[0]?.definition ?? "";
  const cycles = [];
  for (const split of ["month", "hour"]) {
    const found = sources.map((source) => find(source, family, split)).filter(({ layer }) => layer);
    const series = await Promise.all(found.map(({ source, name }) => classesAt(place, source, name)));
    if (series.flat().some(Number.isFinite)) {
      cycles.push({
        layer: found[0].layer,
        sources: found.map(({ source }) => source),
        caveats: found.map(({ layer }) => layer.caveat),
        series,
      });
    }
  }
  const withRose = sources.filter((source) => source.layers.frequency_by_sector);
  const roses = await Promise.all(withRose.map((source) => roseAt(place, source)));
  if (place === picked && turn === latest) showCell(place, cycles, roses.filter(({ all }) => all.some(Number.isFinite)));
}

byId("controls").addEventListener("change", ({ target }) => {
  state[target.id] = target.value;
  update();
});
update();

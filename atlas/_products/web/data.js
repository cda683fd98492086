// Layers' values, loaded when first needed, and the cell under a place.
"use strict";

const MOST_KEPT = 12;
const loading = new Map();
const arriving = new Map();

function decodeFloats(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return new Float32Array(bytes.buffer);
}

// Each file in page/data calls this.
function atlasData(key, text) {
  arriving.get(key)?.(decodeFloats(text));
  arriving.delete(key);
}

// All of a layer's values, as (class, row, column).
function loadLayer(source, name) {
  const key = `${ATLAS.sources.indexOf(source)}-${name}`;
  const values = loading.get(key) ?? new Promise((resolve, reject) => {
    arriving.set(key, resolve);
    const script = document.createElement("script");
    script.src = `page/data/${key}.js`;
    script.onload = () => script.remove();
    script.onerror = () => reject(new Error(`page/data/${key}.js is missing. Copy the whole folder.`));
    document.head.append(script);
  });
  loading.delete(key);
  loading.set(key, values);
  if (loading.size > MOST_KEPT) loading.delete(loading.keys().next().value);
  return values;
}

// A function from longitude and latitude to a cell's flat index, or -1 outside the grid.
function cellFinder(source) {
  const { box: [west, south, east, north], size } = source.mesh;
  const rows = decodeFloats(source.mesh.row);
  const columns = decodeFloats(source.mesh.column);
  const [height, width] = source.shape;
  const between = (mesh, at, u, v) =>
    (mesh[at] * (1 - u) + mesh[at + 1] * u) * (1 - v) +
    (mesh[at + size] * (1 - u) + mesh[at + size + 1] * u) * v;
  return (lon, lat) => {
    const x = ((lon - west) / (east - west)) * (size - 1);
    const y = ((lat - south) / (north - south)) * (size - 1);
    if (!(x >= 0 && x < size - 1 && y >= 0 && y < size - 1)) return -1;
    const at = (y | 0) * size + (x | 0);
    const row = between(rows, at, x - (x | 0), y - (y | 0));
    const column = between(columns, at, x - (x | 0), y - (y | 0));
    return row >= 0 && row < height && column >= 0 && column < width
      ? (row | 0) * width + (column | 0)
      : -1;
  };
}

function formatNumber(value) {
  const options = Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return value.toLocaleString("en-US", options).replace("-", "−");
}

// Both end at the interval's second digit.
function formatInterval(value, interval) {
  const digits = interval ? Math.max(1 - Math.floor(Math.log10(interval.toPrecision(2))), 0) : 0;
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return [value, interval].map((x) => x.toLocaleString("en-US", options).replace("-", "−")).join(" ± ");
}

function withUnits(text, units) {
  return units === "°" ? text + units : `${text} ${units}`.trim();
}

function formatPlace({ lat, lng }) {
  const lon = ((lng + 540) % 360) - 180;
  return `${Math.abs(lat).toFixed(2)}°${lat < 0 ? "S" : "N"} ${Math.abs(lon).toFixed(2)}°${lon < 0 ? "W" : "E"}`;
}

// An element. Strings among the children become text, never markup.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.flat(Infinity).filter((child) => child));
  return made;
}

for (const source of ATLAS.sources) source.cellAt = cellFinder(source);

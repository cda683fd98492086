// One map: the coloured cells, the coast, the zones, and the value under the pointer.
"use strict";

const SHADES = 256;

function palette(colours) {
  const canvas = element("canvas", { width: SHADES, height: 1 });
  const context = canvas.getContext("2d", { willReadFrequently: true });
  const gradient = context.createLinearGradient(0.5, 0, SHADES - 0.5, 0);
  colours.forEach((colour, n) => gradient.addColorStop(n / (colours.length - 1), colour));
  context.fillStyle = gradient;
  context.fillRect(0, 0, SHADES, 1);
  return new Uint32Array(context.getImageData(0, 0, SHADES, 1).data.buffer);
}

// Each pixel takes the colour of the cell that it lies in, so any projection is drawn truly.
const Cells = L.GridLayer.extend({
  createTile({ x, y, z }) {
    const size = this.getTileSize().x;
    const tile = element("canvas", { width: size, height: size });
    if (!this.shown) return tile;
    const { source, values, shades, layer: { scale } } = this.shown;
    const image = new ImageData(size, size);
    const pixels = new Uint32Array(image.data.buffer);
    const places = Array.from({ length: size }, (_, n) =>
      this._map.unproject([x * size + n + 0.5, y * size + n + 0.5], z));
    const perUnit = (SHADES - 1) / (scale.high - scale.low);
    for (let row = 0; row < size; row++) {
      for (let column = 0; column < size; column++) {
        const cell = source.cellAt(places[column].lng, places[row].lat);
        if (cell < 0 || Number.isNaN(values[cell])) continue;
        const shade = Math.round((values[cell] - scale.low) * perUnit);
        pixels[row * size + column] = shades[Math.min(Math.max(shade, 0), SHADES - 1)];
      }
    }
    tile.getContext("2d").putImageData(image, 0, 0);
    return tile;
  },
});

// A name that would cover another waits until the map is zoomed in.
function nameZones(map) {
  const labels = ATLAS.zones.map(({ name, middle }) =>
    L.tooltip(middle, { permanent: true, direction: "right", opacity: 1, className: "zone-name" })
      .setContent(element("span", {}, name)).addTo(map).getElement());
  const overlap = (a, b) => a.left < b.right + 3 && b.left < a.right + 3 && a.top < b.bottom && b.top < a.bottom;
  map.on("zoomend resize", () => requestAnimationFrame(() => {
    const taken = [];
    labels.map((label) => label.getBoundingClientRect()).forEach((box, n) => {
      const covers = taken.some((other) => overlap(box, other));
      labels[n].style.visibility = covers ? "hidden" : "";
      if (!covers) taken.push(box);
    });
  })).fire("zoomend");
}

class Pane {
  constructor(root, { onPoint, onPick }) {
    this.root = root;
    this.shown = null;
    const map = (this.map = L.map(root.querySelector(".map"), {
      attributionControl: false,
      fadeAnimation: false,
      keyboardPanDelta: 30,
      maxBounds: ATLAS.limits,
      maxZoom: 14,
      zoomSnap: 0.25,
    }).fitBounds(ATLAS.bounds));
    const renderer = (name, depth) => {
      map.createPane(name).style.zIndex = depth;
      return L.canvas({ pane: name });
    };
    const drawn = { interactive: false, smoothFactor: 0.4 };
    L.polygon(ATLAS.land, { ...drawn, renderer: renderer("land", 150), stroke: false, fillColor: "#dcdad3", fillOpacity: 1 }).addTo(map);
    const lines = renderer("lines", 300);
    L.polygon(ATLAS.land, { ...drawn, renderer: lines, fill: false, color: "#3a3a3a", weight: 0.7 }).addTo(map);
    for (const zone of ATLAS.zones) {
      L.polygon(zone.rings, { ...drawn, renderer: lines, color: "#fff", weight: 2.6, fill: false }).addTo(map);
      L.polygon(zone.rings, { renderer: lines, color: "#005c42", weight: 1.1, fillOpacity: 0 })
        .bindTooltip(element("span", {}, zone.name), { sticky: true })
        .addTo(map);
    }
    nameZones(map);
    this.cells = new Cells().addTo(map);
    this.marker = L.circleMarker([0, 0], { ...drawn, radius: 6, color: "#fff", weight: 2, fillColor: "#000", fillOpacity: 1 });
    L.control.scale({ imperial: false, position: "topleft", maxWidth: 80 }).addTo(map);

    const container = map.getContainer();
    // Not Leaflet's event: over its canvas that is throttled, and would leave a stale value.
    container.addEventListener("pointermove", (event) => onPoint(map.mouseEventToLatLng(event)));
    map.on("click", (event) => onPick(event.latlng));
    // With the keyboard, a ring in the middle of the map stands for the pointer.
    const pointAtMiddle = () => root.classList.contains("by-keyboard") && onPoint(map.getCenter());
    map.on("moveend", pointAtMiddle);
    container.addEventListener("keyup", (event) => {
      root.classList.toggle("by-keyboard", event.target === container);
      pointAtMiddle();
    });
    for (const type of ["pointerdown", "blur"]) {
      container.addEventListener(type, () => root.classList.remove("by-keyboard"));
    }
    container.addEventListener("keydown", (event) => {
      if (event.key === "Enter" && event.target === container) onPick(map.getCenter());
    });
  }

  // `shown` is { source, layer, values, interval }, or null with the reason.
  show(source, shown, reason) {
    this.shown = this.cells.shown = shown && { ...shown, shades: palette(shown.layer.scale.colours) };
    this.cells.redraw();
    this.map.getPane("land").style.zIndex = source.masked ? 250 : 150;
    this.root.querySelector(".tag").textContent = source.label;
    Object.assign(this.root.querySelector(".absent"), { hidden: Boolean(shown), textContent: reason ?? "" });
  }

  read(place) {
    const readout = this.root.querySelector(".readout");
    const cell = place && this.shown ? this.shown.source.cellAt(place.lng, place.lat) : -1;
    delete readout.dataset.value;
    if (cell < 0) return readout.replaceChildren();
    const { values, interval, layer } = this.shown;
    let text = "no value";
    if (!Number.isNaN(values[cell])) {
      const known = interval && !Number.isNaN(interval[cell]);
      text = withUnits(known ? formatInterval(values[cell], interval[cell]) : formatNumber(values[cell]), layer.units);
      text += known ? " (95 % interval)" : "";
      readout.dataset.value = values[cell];
    }
    readout.replaceChildren(element("strong", {}, text), element("span", { className: "soft" }, formatPlace(place)));
  }

  mark(place) {
    this.marker.setLatLng(place).addTo(this.map);
  }
}

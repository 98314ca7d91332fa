// A map of features that are coloured by one value.
"use strict";

// The layers of `lines` and of `others`. Each can give its `details`.
function colouredLayers(data) {
  const layers = { lines: [], others: [] };
  data.shapes.forEach((shape, row) => {
    if (!shape) return;
    const layer = data.spaces ? facilityLayer(shape, data.spaces[row], true) : layerOf(shape, { lineCap: "butt" });
    paint(layer, shape, data.colours[row]);
    layer.details = () => detailsTable(data.fields, data.details[row]);
    layers[shape.type.endsWith("LineString") ? "lines" : "others"].push(layer);
  });
  return layers;
}

function colouredMap(figure) {
  const data = dataOf(figure);
  const { lines, others } = colouredLayers(data);
  const map = baseMap(figure, [...lines, ...others]);
  [...lines, ...others].forEach((layer) => layer.bindPopup(layer.details).addTo(map));
  widenWithZoom(map, lines, ...CURB_WIDTH);
  figure.querySelector(".legends").append(legendOf(data.label, data.legend));
}

document.querySelectorAll(".coloured-map").forEach(colouredMap);

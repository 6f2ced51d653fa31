"use strict";

function roundTicks(low, high, logarithmic) {
  const rough = (high - low) / 4, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find(factor => factor * power >= 0.8 * rough);
  const ticks = [];
  if (logarithmic && high > 3 * low) {
    for (let decade = 0.01; decade < high; decade *= 10) ticks.push(decade, 2 * decade, 5 * decade);
  } else {
    for (let count = Math.ceil(low / step); count * step <= high; count++) ticks.push(count * step);
  }
  return ticks.filter(tick => tick >= low && tick <= high).map(tick => Number(tick.toPrecision(6)));
}

// A canvas with labelled axes, clipped to them. Limits are [left, right] and [bottom, top].
function drawAxes(canvas, width, height, x, y) {
  const ratio = Math.max(window.devicePixelRatio, 2), [left, right, top, bottom] = [54, width - 10, 8, height - 38];
  Object.assign(canvas, { width: width * ratio, height: height * ratio });
  canvas.style.width = `${width}px`;
  const pen = canvas.getContext("2d"), warp = x.logarithmic ? Math.log : Number;
  const toX = value => left + (right - left) * (warp(value) - warp(x.limits[0])) / (warp(x.limits[1]) - warp(x.limits[0]));
  const toY = value => bottom + (top - bottom) * (value - y.limits[0]) / (y.limits[1] - y.limits[0]);
  pen.scale(ratio, ratio);
  Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
  for (const tick of roundTicks(...x.limits, x.logarithmic)) {
    pen.fillRect(toX(tick), bottom, 1, 4);
    pen.fillText(tick, toX(tick), bottom + 12);
  }
  pen.fillText(x.label, (left + right) / 2, bottom + 29);
  pen.rotate(-Math.PI / 2);
  pen.fillText(y.label, -(top + bottom) / 2, 8);
  pen.rotate(Math.PI / 2);
  pen.textAlign = "right";
  for (const tick of roundTicks(Math.min(...y.limits), Math.max(...y.limits))) {
    pen.fillRect(left - 4, toY(tick), 4, 1);
    pen.fillText(tick, left - 6, toY(tick));
  }
  pen.rect(left, top, right - left, bottom - top);
  pen.stroke();
  pen.clip();
  const trace = (xs, ys) => {
    pen.beginPath();
    xs.forEach((value, index) => { if (value !== null && ys[index] !== null) pen.lineTo(toX(value), toY(ys[index])); });
  };
  const dot = (east, north, radius) => {
    pen.beginPath();
    pen.arc(toX(east), toY(north), radius, 0, 2 * Math.PI);
  };
  return { pen, toX, toY, trace, dot };
}

function paddedRange(values, logarithmic) {
  const known = values.filter(Number.isFinite), low = Math.min(...known), high = Math.max(...known);
  const slack = 0.05 * (high - low || Math.abs(high) || 1);
  return logarithmic ? [low / 1.1, high * 1.1] : [low - slack, high + slack];
}

function drawPanel(panel) {
  const figure = document.createElement("figure"), canvas = figure.appendChild(document.createElement("canvas"));
  const heights = panel.layers.flatMap(layer => layer.y.flatMap((y, index) =>
    y === null ? [] : [y - (layer.sigma?.[index] ?? 0), y + (layer.sigma?.[index] ?? 0)]));
  const across = paddedRange(panel.layers.flatMap(layer => layer.x), panel.logarithmic);
  const { pen, toX, toY, trace, dot } = drawAxes(canvas, 245, 235,
    { label: panel.x, limits: across, logarithmic: panel.logarithmic },
    { label: panel.y, limits: panel.depth ? [panel.depth, 0] : paddedRange(heights) });
  const caption = figure.appendChild(document.createElement("figcaption"));
  canvas.setAttribute("aria-label", `${panel.y} against ${panel.x}`);
  for (const { kind, x, y, sigma, rows, colour, label } of panel.layers) {
    Object.assign(pen, { fillStyle: colour, strokeStyle: colour, lineWidth: kind === "line" ? 1.5 : 1 });
    pen.globalAlpha = kind === "area" ? 0.5 : 1;
    if (kind === "line" || kind === "area") {
      trace(x, y);
      if (kind === "line") pen.stroke(); else pen.fill();
    }
    sigma?.forEach((error, index) => {
      trace([x[index], x[index]], [y[index] - error, y[index] + error]);
      pen.stroke();
      dot(x[index], y[index], 2);
      pen.fill();
    });
    rows?.forEach(([first, shades], row) => [...shades].forEach((shade, offset) => {
      const [west, north] = [toX(x[first + offset]), toY(y[row])];
      pen.globalAlpha = shade / 11;
      pen.fillRect(west, north, toX(x[first + offset + 1]) - west, toY(y[row + 1]) - north);
    }));
    if (label) {
      caption.appendChild(Object.assign(document.createElement("span"), { textContent: " ■ " })).style.color = colour;
      caption.append(label);
    }
  }
  return figure;
}

function openBrowser(root) {
  const { frame, coasts, colours, names, sites } = JSON.parse(root.querySelector("script").textContent);
  const [chosen, colouring] = root.querySelectorAll("select"), map = root.querySelector("canvas");
  sites.forEach(site => chosen.add(new Option(site.name)));
  names.forEach(name => colouring.add(new Option(name)));
  const shape = (frame[3] - frame[2]) / (frame[1] - frame[0]) / Math.cos((frame[2] + frame[3]) * Math.PI / 360);
  const inner = Math.max(Math.min(760, 400 / shape), 160), [width, height] = [inner + 64, Math.min(Math.max(inner * shape, 100), 500) + 46];
  const radius = Math.min(Math.max(0.33 * Math.sqrt(inner * (height - 46) / sites.length), 2), 8);
  root.querySelector(".scale").style.background = `linear-gradient(to right, ${colours.map(rgb => `rgb(${rgb})`)})`;
  let axes;

  function show() {
    const values = sites.map(site => site.values[colouring.selectedIndex]).filter(Number.isFinite);
    const low = Math.min(...values), high = Math.max(...values), site = sites[chosen.selectedIndex];
    [root.querySelector(".low").value, root.querySelector(".high").value] = values.length ? [low, high] : ["", ""];
    axes = drawAxes(map, width, height,
      { label: "Longitude (°)", limits: frame.slice(0, 2) }, { label: "Latitude (°)", limits: frame.slice(2) });
    const { pen, trace, dot } = axes;
    pen.lineWidth = 0.6;
    for (const shore of coasts) {
      trace(shore.map(point => point[0]), shore.map(point => point[1]));
      pen.stroke();
    }
    for (const other of sites) {
      const value = other.values[colouring.selectedIndex];
      const share = (value - low) / (high - low || 1);
      pen.fillStyle = value === null ? "white" : `rgb(${colours[Math.round(share * (colours.length - 1))]})`;
      dot(...other.place, radius);
      pen.fill();
      pen.stroke();
    }
    Object.assign(pen, { lineWidth: 2.5, strokeStyle: "#b5402a" });
    dot(...site.place, radius + 3);
    pen.stroke();
    root.querySelector("p").textContent = `${site.name}: ${site.text}`;
    root.querySelector(".panels").replaceChildren(...site.panels.map(drawPanel));
  }

  map.addEventListener("click", event => {
    const box = map.getBoundingClientRect(), zoom = width / box.width;
    const distances = sites.map(({ place }) => Math.hypot(
      axes.toX(place[0]) - zoom * (event.clientX - box.left), axes.toY(place[1]) - zoom * (event.clientY - box.top)));
    chosen.selectedIndex = distances.indexOf(Math.min(...distances));
    show();
  });
  root.addEventListener("change", show);
  show();
}

for (const root of document.querySelectorAll(".browser")) openBrowser(root);

for (const slider of document.querySelectorAll(".gallery input")) {
  const figures = slider.closest(".gallery").querySelectorAll("figure");
  slider.addEventListener("input", () => {
    figures.forEach((figure, index) => { figure.hidden = index !== slider.valueAsNumber; });
    slider.nextElementSibling.value = figures[slider.valueAsNumber].dataset.label;
  });
}

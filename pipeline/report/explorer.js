// The slice explorer. explorer.py writes the data; Plotly draws it.
"use strict";
(async () => {
  const byId = (id) => document.getElementById(id);
  if (!window.DecompressionStream) {
    byId("plot").textContent = "The explorer needs a browser from 2023 or later.";
    return;
  }
  const data = JSON.parse(byId("data").textContent);

  // Undoes `compressed` of explorer.py.
  async function inflate(text) {
    const binary = atob(text);
    const bytes = new Uint8Array(binary.length);
    for (let i = 0; i < binary.length; i++) bytes[i] = binary.charCodeAt(i);
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    return new Uint8Array(await new Response(stream).arrayBuffer());
  }

  // The first bytes of all values come first, then the second bytes, and so on.
  async function unpack(packed) {
    const Type = { float64: Float64Array, int32: Int32Array, int8: Int8Array }[packed.type];
    const planes = await inflate(packed.bytes);
    const size = Type.BYTES_PER_ELEMENT;
    const count = planes.length / size;
    const bytes = new Uint8Array(planes.length);
    for (let byte = 0; byte < size; byte++) {
      for (let i = 0; i < count; i++) bytes[i * size + byte] = planes[byte * count + i];
    }
    return new Type(bytes.buffer);
  }

  const plotly = document.createElement("script");
  plotly.textContent = new TextDecoder().decode(await inflate(byId("plotly").textContent));
  document.head.append(plotly);

  const arrays = {};
  for (const [name, packed] of Object.entries(data.arrays)) arrays[name] = await unpack(packed);
  const parameters = [];
  for (const p of data.parameters) parameters.push({ ...p, values: [...(await unpack(p.values))] });
  parameters.reduceRight((stride, p) => (p.stride = stride) * p.values.length, 1);

  // A ratio is one division of stored costs, which gives the store's ratio to the last bit.
  function valueAt(quantity, point) {
    const [top, bottom] = data.ratios[quantity] ?? [];
    const value = top ? arrays[top][point] / arrays[bottom][point] : arrays[quantity][point];
    return value >= 0 ? value : null; // NaN and -1 mean no value
  }

  const brief = (value, digits = 6) => (isFinite(value) ? String(+value.toPrecision(digits)) : "inf");
  // Plotly reads tags in any text it is given.
  const escaped = (text) => text.replace(/[&<>]/g, (c) => `&#${c.charCodeAt(0)};`);

  function hoverText(quantity, point, settings) {
    const value = valueAt(quantity, point);
    const symbol = byId("quantity").selectedOptions[0].text.split(",")[0];
    let shown = `${symbol} = ${value === null ? "no value" : brief(value, 10)}`;
    if (quantity === "regime") shown = value === null ? "masked" : data.regimes[value].label;
    return [`<b>${shown}</b>`, ...settings.map(([name, text]) => `${escaped(name)} = ${escaped(text)}`)]
      .join("<br>");
  }

  function colours(quantity, values) {
    const known = values.filter((value) => value !== null);
    let low = known.reduce((a, b) => Math.min(a, b), known[0] ?? 1);
    let high = known.reduce((a, b) => Math.max(a, b), known[0] ?? 1);
    const colorbar = { thickness: 16, outlinewidth: 0 };
    if (quantity === "regime") {
      const count = data.regimes.length;
      const steps = data.regimes.flatMap(({ colour }, i) => [[i / count, colour], [(i + 1) / count, colour]]);
      Object.assign(colorbar, { tickvals: [...data.regimes.keys()], ticktext: data.regimes.map((r) => r.label) });
      return { colorscale: steps, low: -0.5, high: count - 0.5, colorbar };
    }
    if (quantity === data.contest) {
      let reach = Math.max(high - 1, 1 - low);
      if (reach <= data.tie) reach = 0.01;
      colorbar.title = { text: "below 1, Policy 3 is cheaper", side: "right" };
      return { colorscale: data.diverging, low: 1 - reach, high: 1 + reach, colorbar };
    }
    if (high - low <= data.tie * high) [low, high] = high ? [0.99 * low, 1.01 * high] : [0, 1];
    return { colorscale: "Viridis", low, high, colorbar };
  }

  // On a grid each value gets an equal share of its axis, whatever the spacing.
  function gridAxis({ label, values }) {
    const tickvals = [...values.keys()].filter((i) => (values.length - 1 - i) % Math.ceil(values.length / 10) === 0);
    const ticktext = tickvals.map((i) => brief(values[i], 4));
    return { title: { text: label }, tickvals, ticktext, showgrid: false, zeroline: false };
  }

  function gridPlot(quantity, x, y) {
    const rest = parameters.filter((p) => p !== x && p !== y);
    const origin = rest.reduce((sum, p) => sum + p.stride * p.inputs[0].valueAsNumber, 0);
    const each = (f) =>
      (y?.values ?? [0]).map((_, j) =>
        x.values.map((_, i) => f(origin + i * x.stride + j * (y?.stride ?? 0), i, j)));
    const z = each((point) => valueAt(quantity, point));
    const text = each((point, i, j) =>
      hoverText(quantity, point, [[x.symbol, brief(x.values[i])], ...(y ? [[y.symbol, brief(y.values[j])]] : [])]));
    const layout = { xaxis: gridAxis(x), yaxis: y ? gridAxis(y) : valueAxis(quantity) };
    if (!y) {
      const mode = quantity === "regime" ? "markers" : "lines+markers"; // nothing lies between regimes
      return [{ type: "scatter", mode, y: z[0], text: text[0], marker: { color: data.regimes[0].colour } }, layout];
    }
    const { low, high, ...look } = colours(quantity, z.flat());
    layout.plot_bgcolor = data.regimes.at(-1).colour;
    return [{ type: "heatmap", z, text, zmin: low, zmax: high, ...look }, layout];
  }

  function valueAxis(quantity) {
    if (quantity !== "regime") return { automargin: true };
    return { ...colours(quantity, []).colorbar, automargin: true, zeroline: false };
  }

  function casePlot(quantity, x, y) {
    const rest = parameters.filter((p) => p !== x && p !== y);
    const inRange = (p, point) => p.bounds[0] <= p.values[point] && p.values[point] <= p.bounds[1];
    const points = [...x.values.keys()].filter((point) => rest.every((p) => inRange(p, point)));
    const values = points.map((point) => valueAt(quantity, point));
    const text = points.map((point) => hoverText(quantity, point, [
      ...data.labels.map(([name, texts]) => [name, texts[point]]),
      ...parameters.map((p) => [p.symbol, brief(p.values[point])]),
    ]));
    const { low, high, ...look } = colours(quantity, values);
    const size = points.length > 200 ? 7 : 12;
    const symbol = values.map((value) => (value === null ? "x-thin" : "circle"));
    const line = { width: values.map((value) => (value === null ? 1.5 : 0.5)), color: "#777" };
    const marker = { ...look, color: values, cmin: low, cmax: high, size, symbol, line };
    // An axis that holds tau = inf shows ranks, as a grid's does.
    const toScale = (p) => isFinite(p.stops.at(-1));
    const along = (p) => points.map((point) => (toScale(p) ? p.values[point] : p.stops.indexOf(p.values[point])));
    const axis = (p) =>
      toScale(p) ? { title: { text: p.label }, zeroline: false } : gridAxis({ label: p.label, values: p.stops });
    return [
      { type: "scatter", mode: "markers", x: along(x), y: y ? along(y) : values, text, marker },
      { xaxis: axis(x), yaxis: y ? axis(y) : valueAxis(quantity) },
    ];
  }

  const drawn = {}; // the names on the axes of the plot as it stands

  function draw() {
    const quantity = byId("quantity").value;
    for (const id of ["x", "y"]) drawn[id] = byId(id).value;
    const [x, y] = [drawn.x, drawn.y].map((name) => parameters.find((p) => p.name === name));
    for (const p of parameters) {
      p.bounds = p.inputs.map((input) => p.stops[input.valueAsNumber]).sort((a, b) => a - b);
      p.output.textContent = p.bounds.map((bound) => brief(bound)).join(" to ");
      p.inputs[0].ariaValueText = p.output.textContent;
      p.control.hidden = p === x || p === y;
    }
    const [trace, layout] = (data.isGrid ? gridPlot : casePlot)(quantity, x, y);
    const title = { text: byId("quantity").selectedOptions[0].text, x: 0, xref: "paper", font: { size: 15 } };
    const font = { family: getComputedStyle(document.body).fontFamily, color: "#222" };
    Plotly.react(
      "plot",
      [{ ...trace, hoverinfo: "text" }],
      { ...layout, title, font, hovermode: "closest", margin: { t: 50, r: 10, b: 55, l: 70 } },
      { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]] },
    );
  }

  // A grid has one slider for each parameter; cases have two, for the ends of a range.
  function addSlider(p) {
    p.stops = data.isGrid ? p.values : [...new Set(p.values)].sort((a, b) => a - b);
    p.output = document.createElement("output");
    p.inputs = (data.isGrid ? [p.start] : [0, p.stops.length - 1]).map((value) =>
      Object.assign(document.createElement("input"),
        { type: "range", name: p.name, ariaLabel: p.label, max: p.stops.length - 1, value, oninput: draw }));
    p.control = Object.assign(document.createElement("label"), { title: p.label });
    p.control.append(p.symbol + p.unit, p.output, ...p.inputs);
    byId("sliders").append(p.control);
  }

  // Picking the parameter that the other menu shows swaps the two. Across always has one.
  function addAxisMenu(id, otherId, start) {
    const menu = byId(id);
    menu.append(...parameters.map((p) => new Option(p.label, p.name)));
    if (id === "y") menu.append(new Option("the quantity itself", ""));
    menu.value = start?.name ?? "";
    menu.parentElement.hidden = !start;
    menu.onchange = () => {
      const spare = parameters.find((p) => p.name !== menu.value)?.name;
      if (byId(otherId).value === menu.value) {
        byId(otherId).value = drawn[id] || (otherId === "x" ? spare : "");
      }
      draw();
    };
  }

  byId("quantity").append(...data.quantities.map(([name, label]) => new Option(label, name)));
  byId("quantity").value = data.contest;
  byId("quantity").onchange = draw;
  addAxisMenu("x", "y", parameters[0]);
  addAxisMenu("y", "x", parameters[1]);
  parameters.forEach(addSlider);
  draw();
})();

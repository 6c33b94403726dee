// <model-explorer>: a general solver and its drawing. The model comes from Explorer.specification().
(() => {
  if (customElements.get("model-explorer")) return;

  // Dormand and Prince's method of order 5: the stages, the last being the solution, and the error weights.
  const STAGES = [
    [],
    [1 / 5],
    [3 / 40, 9 / 40],
    [44 / 45, -56 / 15, 32 / 9],
    [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
    [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
    [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
  ];
  const ERROR = [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40];
  const TOLERANCE = 1e-7, NEGLIGIBLE = 1e-30, MAX_STEPS = 8000, LARGEST = 1e10;
  // A state that can multiply is followed down to UNDERFLOW, and is then kept up at CLAMP.
  const UNDERFLOW = 1e-140, CLAMP = 1e-150;
  // While it is still empty, even a TRACE of it counts, in any step longer than a BRIEF share of its interval.
  const TRACE = 1e-280, BRIEF = 1e-3;

  const compiled = new Map();
  const compile = (code) => {
    if (!compiled.has(code)) compiled.set(code, new Function("v", `return ${code};`));
    return compiled.get(code);
  };

  // Returns, for each time, the values of spec.names: the states, the parameters, then the rest.
  function solve(spec, model, settings) {
    const slope = compile(`[${spec.models[model]}]`), v = spec.names.map((name) => settings[name] ?? 0);
    for (const [message, test] of spec.refusals) if (compile(test)(v)) throw new RangeError(message);
    const levels = spec.rates.map((rate) => rate.levels.map((code) => compile(code)(v)));
    let y = spec.start.map((code) => compile(code)(v));
    const n = y.length, times = spec.times, rows = [];
    const steps = spec.rates.flatMap((rate) => rate.at).filter((t) => t > times[0] && t < times.at(-1));
    const grid = [...new Set([...times, ...steps])].sort((a, b) => a - b);
    const multiplying = spec.multiplying[model], followed = y.map((value, i) => multiplying[i] && value > 0), underflowed = [];
    const allowance = (i, brief) => (followed[i] ? UNDERFLOW : multiplying[i] && !brief ? TRACE : NEGLIGIBLE);
    const follow = (value, i, brief) => {
      followed[i] ||= multiplying[i] && value > allowance(i, brief);
      underflowed[i] ||= followed[i] && Math.abs(value) < UNDERFLOW;
      if (underflowed[i] && value > 1e-10) throw new RangeError("At these settings a class falls too low to follow, and returns.");
      return underflowed[i] && Math.abs(value) < UNDERFLOW ? Math.max(value, CLAMP) : value;
    };
    let wanted = Infinity, attempts = 0;
    for (const [j, time] of grid.entries()) {
      spec.rates.forEach((rate, i) => (v[n + i] = levels[i][rate.at.filter((t) => t <= time).length]));
      y.forEach((value, i) => (v[i] = value));
      if (time === times[rows.length]) rows.push([...v]);
      for (let left = (grid[j + 1] ?? time) - time; left > 0; ) {
        if (++attempts > MAX_STEPS) throw new RangeError("These settings are too extreme to solve here.");
        const h = Math.min(wanted, left), brief = h <= BRIEF * (grid[j + 1] - time), k = [];
        const mix = (weights, i) => h * weights.reduce((sum, weight, s) => sum + weight * k[s][i], 0);
        for (const weights of STAGES) {
          for (let i = 0; i < n; i++) v[i] = y[i] + mix(weights, i);
          k.push(slope(v));
        }
        const size = (i) => Math.max(Math.abs(y[i]), Math.abs(v[i])) + allowance(i, brief);
        const error = Math.max(...y.map((_, i) => Math.abs(mix(ERROR, i)) / size(i))) / TOLERANCE;
        if (error <= 1) [y, left] = [v.slice(0, n).map((value, i) => follow(value, i, brief)), left - h];
        wanted = h * Math.min(5, Math.max(0.2, 0.9 * error ** -0.2 || 0));
      }
    }
    return rows;
  }

  function format(value) {
    if (!Number.isFinite(value)) return "undefined";
    const size = Math.abs(value), raised = (digit) => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(digit)] ?? "";
    if (size >= 1000 && size < 1e6) return Math.round(value).toLocaleString("en").replace("-", "−");
    if (size === 0 || (size >= 1e-3 && size < 1000)) return String(+value.toPrecision(4)).replace("-", "−");
    const [mantissa, power] = value.toExponential(2).split("e");
    return `${+mantissa}×10${[...power].map(raised).join("")}`.replace("-", "−");
  }

  function ticks(low, high, count) {
    const rough = (high - low) / count, unit = 10 ** Math.floor(Math.log10(rough));
    const step = unit * [1, 2, 5, 10].find((factor) => factor * unit >= rough), first = Math.ceil(low / step);
    return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
  }

  function add(parent, tag, attributes = {}, text = "") {
    const drawn = tag === "svg" || parent instanceof SVGElement;
    const node = document.createElementNS(`http://www.w3.org/${drawn ? "2000/svg" : "1999/xhtml"}`, tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
    return parent.appendChild(node);
  }

  function plot(parent, width, spec, panel, lines) {
    const height = 215, left = 66, right = width - 16, top = 8, bottom = height - 38, times = spec.times;
    const all = lines.flatMap((line) => [...line.values.map((y, i) => y + line.spread[i]), ...line.data.map((p) => p[1])]);
    const scale = panel.log ? (y) => Math.log10(Math.max(y, 1e-3)) : (y) => Math.max(y, 0);
    const low = panel.log ? Math.floor(scale(Math.min(...all))) : 0;
    const high = Math.max(scale(Math.max(...all) * 1.05), low + (panel.log ? 1 : 1e-6));
    const X = (t) => left + ((t - times[0]) / (times.at(-1) - times[0])) * (right - left);
    const Y = (level) => bottom - ((level - low) / (high - low)) * (bottom - top);
    const points = (values) => values.map((y, i) => `${X(times[i]).toFixed(1)},${Y(scale(y)).toFixed(1)}`);
    const svg = add(parent, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${panel.axis} against ${spec.clock}` });
    for (const level of ticks(low, high, 5).filter((level) => !panel.log || level % 1 === 0)) {
      add(svg, "line", { x1: left, x2: right, y1: Y(level), y2: Y(level), stroke: level === low ? "currentColor" : "#8884" });
      add(svg, "text", { x: left - 5, y: Y(level) + 4, "text-anchor": "end" }, format(panel.log ? 10 ** level : level));
    }
    for (const t of ticks(times[0], times.at(-1), Math.min(8, width / 70)))
      add(svg, "text", { x: X(t), y: bottom + 16, "text-anchor": "middle" }, +t.toPrecision(8));
    add(svg, "text", { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" }, spec.clock);
    add(svg, "text", { transform: `translate(11,${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, panel.axis);
    const legend = add(parent, "div", { class: "legend" });
    for (const { values, spread, data, colour, dashed, label } of lines) {
      const edge = (sign) => points(values.map((y, i) => y + sign * spread[i]));
      if (spread.some(Boolean)) add(svg, "polygon", { points: [...edge(1), ...edge(-1).reverse()].join(" "), fill: colour, opacity: 0.25 });
      for (const [t, y] of data) add(svg, "circle", { cx: X(t), cy: Y(scale(y)), r: 3, fill: colour, stroke: "currentColor" });
      add(svg, "polyline", { points: points(values).join(" "), fill: "none", stroke: colour, "stroke-width": 2.2, "stroke-dasharray": dashed ? "5 4" : "none" });
      const entry = add(legend, "span");
      add(entry, "i", { style: `border-top: 3px ${dashed ? "dashed" : "solid"} ${colour}` });
      entry.append(label + (data.length ? " (dots: data)" : ""));
    }
  }

  class ModelExplorer extends HTMLElement {
    connectedCallback() {
      if (this.spec) return;
      const spec = (this.spec = JSON.parse(this.dataset.spec));
      this.defaults = Object.fromEntries(spec.sliders.map((slider) => [slider.name, slider.value]));
      const live = add(this, "div", { class: "live", role: "group", "aria-label": spec.title });
      const buttons = add(live, "div", { class: "buttons" }), choice = add(live, "label", {}, "Model ");
      this.choice = add(choice, "select");
      for (const name of Object.keys(spec.models)) add(this.choice, "option", {}, name);
      if (this.choice.length === 1) choice.style.display = "none";
      const sliders = add(live, "div", { class: "sliders" });
      this.inputs = spec.sliders.map(({ name, label, low, high }) => {
        const row = add(sliders, "label");
        add(row, "span", {}, label);
        add(row, "output", { "aria-hidden": true });
        return add(row, "input", { type: "range", name, min: low, max: high, step: "any", "aria-label": label });
      });
      for (const [name, settings] of Object.entries(spec.presets))
        add(buttons, "button", { type: "button" }, name).onclick = () => this.set(settings);
      add(buttons, "button", { type: "button" }, "Reset").onclick = () => this.set({});
      this.plots = add(live, "div", { class: "plots" });
      this.readouts = add(live, "dl");
      this.regime = add(live, "p", { class: "regime", role: "status" });
      live.oninput = () => this.draw();
      this.setAttribute("ready", "");
      this.set({});
      new ResizeObserver(() => this.plots.clientWidth !== this.width && requestAnimationFrame(() => this.draw())).observe(this);
    }

    set(settings) {
      this.choice.value = settings.model ?? this.choice.options[0].value;
      for (const input of this.inputs) input.value = settings[input.name] ?? this.defaults[input.name];
      this.draw();
    }

    draw() {
      this.width = this.plots.clientWidth;
      const spec = this.spec, n = spec.start.length, settings = {};
      for (const input of this.inputs) {
        settings[input.name] = +input.value;
        input.previousSibling.value = input.ariaValueText = format(+input.value);
      }
      this.plots.replaceChildren();
      this.readouts.replaceChildren();
      try {
        const rows = (this.rows = solve(spec, this.choice.value, settings));
        const base = solve(spec, this.choice.value, this.defaults), offset = n + spec.rates.length;
        rows.forEach((row, j) => row.splice(offset, n, ...base[j].slice(0, n)));
        const panels = spec.panels.map((panel) =>
          panel.curves.map((curve) => ({ ...curve, values: rows.map(compile(curve.formula)), spread: rows.map(compile(curve.spread ?? "0")) })),
        );
        if (!panels.flat().every((line) => line.values.every((y, i) => Math.abs(y + line.spread[i]) < LARGEST)))
          throw new RangeError("At these settings the numbers outgrow the world's population.");
        panels.forEach((lines, i) => plot(this.plots, Math.max(this.width, 280), spec, spec.panels[i], lines));
        const last = rows.at(-1), figures = spec.readouts.map(([label, code, place]) => [label, compile(code)(rows[place])]);
        for (const { label, values, data } of panels.flat().filter((line) => line.data.length)) {
          const gaps = data.map(([t, y]) => y - values[spec.times.findIndex((time) => time > t - 1e-9)]);
          if (gaps.length > 1) figures.push([`RMS, ${label}`, Math.hypot(...gaps) / Math.sqrt(gaps.length)]);
        }
        for (const [label, value] of figures) {
          const pair = add(this.readouts, "div");
          add(pair, "dt", {}, label);
          add(pair, "dd", {}, format(value));
        }
        this.regime.textContent = spec.regimes.find(([, test]) => compile(test)(last))?.[0] ?? "";
      } catch (error) {
        if (!(error instanceof RangeError)) throw error;
        this.rows = null;
        this.regime.textContent = `${error.message} Move a slider back, or press Reset.`;
      }
    }
  }
  customElements.define("model-explorer", ModelExplorer);
})();

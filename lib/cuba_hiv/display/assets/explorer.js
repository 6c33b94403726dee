// <model-explorer>: a general solver and its drawing. The model comes from Explorer.specification().
(() => {
  if (customElements.get("model-explorer")) return;

  // Dormand and Prince's method of order 5: the later stages, the last being the solution, and the error weights.
  const STAGES = [
    [1 / 5],
    [3 / 40, 9 / 40],
    [44 / 45, -56 / 15, 32 / 9],
    [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
    [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
    [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
  ];
  const ERROR = [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40];
  const TOLERANCE = 1e-7, NEGLIGIBLE = 1e-30, MAX_STEPS = 8000, LARGEST = 1e10, OVERFLOW = 1e150;
  const OUTGROWN = "At these settings the numbers outgrow the world's population.";
  // A state that can multiply is followed down to UNDERFLOW, and is then kept up at CLAMP.
  const UNDERFLOW = 1e-140, CLAMP = 1e-150;
  // While it is still empty, even a TRACE of it counts, in any step longer than a BRIEF share of its interval.
  const TRACE = 1e-280, BRIEF = 1e-3;
  // The rule for switches in the rates, as in kernels/bridge.py.
  const PROBE = 1e-9, EXCUSED = 1e-15, RESTING = 1e-6, NEAR = 1e-7, TIED = 1e-10, ONE_SIDED = 0.999;
  const SHORTEST_BRIDGE = 1e-10, LONGEST_BRIDGE = 1e-4, APPROACH = 0.9, JUMP_ERROR = 20;
  // The rule for states that rounding blurs, as in noise.py.
  const NOISE_EVERY = 50, LONGER = 10, LOST = 1e5, WELL_FED = 1e7, REGROWN = 1e8;

  const compiled = new Map();
  const compile = (code) => {
    if (!compiled.has(code)) compiled.set(code, new Function("v", `return ${code};`));
    return compiled.get(code);
  };

  // State i's slopes at the stages, weighted and added up.
  function mix(weights, slopes, i) {
    let sum = 0;
    for (let s = 0; s < weights.length; s++) sum += weights[s] * slopes[s][i];
    return sum;
  }

  // The longest step that one switch allows, and whether it is on the bridge.
  function stepLimit({ gap, speed, size, width }) {
    if (!speed) return [Infinity, false];
    const wait = -gap / speed;
    const bridge = Math.min(SHORTEST_BRIDGE + (NEAR * size) / Math.abs(speed), LONGEST_BRIDGE);
    if (!width && Math.abs(wait) < bridge) return [wait > 0 ? wait + SHORTEST_BRIDGE : bridge, true];
    return [wait > 0 ? APPROACH * wait + width / Math.abs(speed) : Infinity, false];
  }

  function jumpsOver(step, here, there) {
    const tied = TIED * Math.min(here.size, there.size, OVERFLOW) + UNDERFLOW;
    if (step <= 2 * SHORTEST_BRIDGE || !(Math.abs(here.gap) > tied && Math.abs(there.gap) > tied)) return false;
    if (here.gap > 0 !== there.gap > 0) return Math.abs(there.gap - here.gap) > 2 * here.width;
    const isLeaving = there.gap > 0 === there.speed > 0 && Math.abs(there.gap) < ONE_SIDED * there.size;
    return isLeaving && Math.abs(there.gap) + here.width < APPROACH * step * Math.abs(there.speed);
  }

  // One solution, as it is advanced. Its equations read the states, then the parameters, from v.
  class Solution {
    constructor(spec, model, v, start) {
      const ofStates = (codes) => {
        const formula = compile(`[${codes}]`);
        return (y) => {
          for (let i = 0; i < y.length; i++) v[i] = y[i];
          return formula(v);
        };
      };
      this.slopes = ofStates(spec.models[model]);
      this.switches = ofStates(spec.switches[model].map((fields) => `[${fields}]`));
      this.hasSwitches = spec.switches[model].length > 0;
      this.multiplying = spec.multiplying[model];
      this.signed = spec.signed[model];
      this.duration = spec.times.at(-1) - spec.times[0];
      this.y = start;
      this.largest = start.map(Math.abs);
      this.followed = start.map((value, i) => this.multiplying[i] && value > 0);
      this.blur = start.map(() => 0);
      this.lost = start.map(() => 0);
      this.wanted = Infinity;
      this.attempts = 0;
    }

    advance(span) {
      this.attempts--; // each interval needs one
      for (let left = span; left > 0; ) left -= this.attempt(left, span);
      if (this.y.some((value, i) => value < 0 && !this.signed[i] && -value > TOLERANCE * this.largest[i] + this.rounding()))
        throw new RangeError("At these settings the number in a compartment falls below 0, because people keep leaving it when it is empty.");
    }

    rounding() {
      return EXCUSED * Math.max(...this.y.map(Math.abs));
    }

    // Each switch at a state, with the speed of its gap, which is 0 if that cannot be told.
    look(y, slopes) {
      if (!this.hasSwitches) return [];
      const probed = this.switches(y.map((value, i) => value + PROBE * this.duration * slopes[i]));
      return this.switches(y).map(([gap, size, width], s) => {
        const speed = (probed[s][0] - gap) / PROBE, moves = Math.abs(speed) > RESTING * size + UNDERFLOW;
        return { gap, size, width, speed: moves && Number.isFinite(speed) ? speed : 0 };
      });
    }

    // Tries a step, and returns the time by which the solution has moved.
    attempt(left, span) {
      const y = this.y, k = [this.slopes(y)];
      if (!y.every((value) => Math.abs(value) < OVERFLOW)) throw new RangeError(OUTGROWN);
      if (!k[0].every(Number.isFinite)) throw new RangeError("At these settings one of the model's rates is undefined, as when it divides by zero.");
      if (++this.attempts > MAX_STEPS)
        throw new RangeError(Math.max(...y) > LARGEST ? OUTGROWN : "At these settings the numbers change too fast for the solver on this page.");

      const here = this.look(y, k[0]), limits = here.map(stepLimit);
      const limit = this.duration * Math.min(...limits.map(([share]) => share)), onBridge = limits.some(([, on]) => on);
      const h = Math.min(this.wanted, left, limit), brief = h <= BRIEF * span;

      const trial = [...y];
      for (const weights of STAGES) {
        for (let i = 0; i < y.length; i++) trial[i] = y[i] + h * mix(weights, k, i);
        k.push(this.slopes(trial));
      }
      if (this.attempts % NOISE_EVERY === NOISE_EVERY - 1) this.measureNoise(k[0], LONGER * h);
      const excused = onBridge ? this.rounding() : 0;
      const size = (i) => Math.max(Math.abs(y[i]), Math.abs(trial[i])) + this.allowance(i, brief);
      let error = Math.max(...y.map((_, i) => Math.abs(h * mix(ERROR, k, i)) / (TOLERANCE * size(i) + this.blur[i] + excused)));
      if (this.look(trial, k.at(-1)).some((there, s) => jumpsOver(h / this.duration, here[s], there))) error = Math.max(error, JUMP_ERROR);

      const passed = error <= 1, cutShort = onBridge || h < this.wanted;
      if (!(passed && cutShort)) this.wanted = h * Math.min(5, Math.max(0.2, 0.9 * error ** -0.2 || 0));
      if (!passed) return 0;
      this.clearReplenished(trial);
      this.y = trial.map((value, i) => this.follow(value, i, brief));
      return h;
    }

    allowance(i, brief) {
      return this.followed[i] ? UNDERFLOW : this.multiplying[i] && !brief ? TRACE : NEGLIGIBLE;
    }

    // Finds how far the rounding of other states moves each one in a step. See noise.py.
    measureNoise(slopes, h) {
      const y = this.y, blur = (this.blur = y.map(() => 0)), sources = [...y.keys()];
      const response = (moved, change) =>
        this.slopes(y.map((value, i) => (i === moved ? value + change : value))).map((slope, i) => Math.abs(slope - slopes[i]));
      for (const source of sources)
        response(source, Math.max(blur[source], EXCUSED * Math.abs(y[source]))).forEach((push, i) => {
          if (i === source || blur[i] || !(h * push > TOLERANCE * Math.abs(y[i]) + CLAMP)) return;
          blur[i] = h * push;
          sources.push(i);
        });
    }

    // Clears the lost states that the others feed so well that their past is no matter.
    clearReplenished(trial) {
      const isRising = (floor, i) => floor > 0 && trial[i] > LOST * floor;
      while (this.lost.some(isRising)) {
        const inflows = this.slopes(trial.map((value, i) => (this.lost[i] ? 0 : value)));
        const isFed = (floor, i) => isRising(floor, i) && Math.abs(inflows[i]) * this.duration > WELL_FED * Math.max(floor, this.y[i] / LOST);
        const fed = this.lost.findIndex(isFed);
        if (fed < 0) return;
        this.lost[fed] = 0;
      }
    }

    follow(value, i, brief) {
      this.largest[i] = Math.max(this.largest[i], value);
      this.followed[i] ||= this.multiplying[i] && value > this.allowance(i, brief);
      if (!this.followed[i]) return value;
      const floor = Math.max(this.blur[i], UNDERFLOW / LOST);
      if (Math.abs(value) < LOST * floor) this.lost[i] = Math.max(this.lost[i], floor);
      if (this.lost[i] && value > Math.max(1e-10, REGROWN * this.lost[i]))
        throw new RangeError("At these settings a compartment almost empties and then grows again, which this page cannot compute accurately.");
      return Math.abs(value) < UNDERFLOW ? Math.max(value, CLAMP) : value;
    }
  }

  // Returns, for each time, the values of spec.names: the states, the parameters, then the rest.
  function solve(spec, model, settings) {
    const v = spec.names.map((name) => settings[name] ?? 0);
    for (const [message, test] of spec.refusals) if (compile(test)(v)) throw new RangeError(message);
    const levels = spec.rates.map((rate) => rate.levels.map((code) => compile(code)(v)));
    const solution = new Solution(spec, model, v, spec.start.map((code) => compile(code)(v)));
    const n = spec.start.length, times = spec.times, rows = [];
    const steps = spec.rates.flatMap((rate) => rate.at).filter((t) => t > times[0] && t < times.at(-1));
    const grid = [...new Set([...times, ...steps])].sort((a, b) => a - b);
    for (const [j, time] of grid.entries()) {
      spec.rates.forEach((rate, i) => (v[n + i] = levels[i][rate.at.filter((t) => t <= time).length]));
      if (time === times[rows.length]) rows.push([...solution.y, ...v.slice(n)]);
      solution.advance((grid[j + 1] ?? time) - time);
    }
    return rows;
  }

  // As FirstZero in explorer.py. The variable is v[place].
  function firstZero(row, [place, code, end, steps]) {
    const v = [...row], formula = compile(code);
    const isReached = (at) => {
      v[place] = at;
      return formula(v) <= 0;
    };
    let step = 0;
    while (step <= steps && !isReached((end * step) / steps)) step++;
    if (step > steps) return end;
    let low = (end * Math.max(step - 1, 0)) / steps, high = (end * step) / steps;
    for (let halving = 0; halving < 50; halving++) {
      const middle = (low + high) / 2;
      if (isReached(middle)) high = middle;
      else low = middle;
    }
    return high;
  }

  function format(value) {
    if (value === Infinity) return "infinite";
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
    static solve = solve;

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
      this.readouts = add(live, "div");
      this.regime = add(live, "p", { class: "regime", role: "status" });
      if (Object.keys(spec.headings).length) {
        live.classList.add("grouped");
        live.append(this.plots);
      }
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
        const base = solve(spec, this.choice.value, { ...settings, ...spec.baseline }), offset = n + spec.rates.length;
        rows.forEach((row, j) => row.splice(offset, n, ...base[j].slice(0, n)));
        for (const zero of spec.zeros) {
          const found = firstZero(rows.at(-1), zero);
          for (const row of rows) row[zero[0]] = found;
        }
        const panels = spec.panels.map((panel) =>
          panel.curves.map((curve) => ({ ...curve, values: rows.map(compile(curve.formula)), spread: rows.map(compile(curve.spread ?? "0")) })),
        );
        const heights = panels.flat().flatMap((line) => line.values.map((y, i) => Math.abs(y + line.spread[i])));
        if (heights.some((height) => height >= LARGEST)) throw new RangeError(OUTGROWN);
        if (heights.some(Number.isNaN)) throw new RangeError("At these settings one of the curves is undefined, as when its formula divides by zero.");
        panels.forEach((lines, i) => plot(this.plots, Math.max(this.width, 280), spec, spec.panels[i], lines));
        const last = rows.at(-1), figures = spec.readouts.map(([label, code, place]) => [label, compile(code)(rows[place])]);
        for (const { label, values, data } of panels.flat().filter((line) => line.data.length)) {
          const gaps = data.map(([t, y]) => y - values[spec.times.findIndex((time) => time > t - 1e-9)]);
          if (gaps.length > 1) figures.push([`Typical distance from the data (RMS, ${label})`, Math.hypot(...gaps) / Math.sqrt(gaps.length)]);
        }
        let list;
        for (const [label, value] of figures) {
          const heading = spec.headings[label];
          if (heading) add(this.readouts, "p", { class: "heading" }, heading);
          if (heading || !list) list = add(this.readouts, "dl");
          const pair = add(list, "div");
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

// The charts that charts.py describes. Those along time share one window, which a drag narrows.

const [LANE, BAR] = [24, 8];
const MARGIN = { left: 54, right: 16, top: 12, bottom: 28 };

/** The stretch of time that the charts show. */
class TimeWindow {
  constructor(timeline, select) {
    const { bins, epochs } = timeline;
    Object.assign(this, timeline, { charts: [], select });
    this.choices = [[bins[0][0], bins.at(-1)[1]], ...epochs.map((epoch) => [epoch.from, epoch.to])];
    for (const name of ["Whole run", ...epochs.map((epoch) => `Epoch ${epoch.number}`), "Zoomed"]) {
      select.add(new Option(name));
    }
    select.lastChild.hidden = true;
    select.addEventListener("change", () => this.show(this.choices[select.selectedIndex]));
    this.show(this.choices[0]);
  }

  show([from, to]) {
    const index = this.choices.findIndex((choice) => choice[0] === from && choice[1] === to);
    this.select.selectedIndex = index < 0 ? this.choices.length : index;
    [this.from, this.to] = [from, Math.max(to, from + 0.1)];
    for (const chart of this.charts) chart.surface.draw();
  }

  binAt(time) {
    return search(this.bins.length, (i) => this.bins[i][0], time);
  }

  visible() {
    const first = this.binAt(this.from + 1e-3);
    return Array.from({ length: this.binAt(this.to) - first + 1 }, (_, i) => first + i);
  }
}

class Chart {
  constructor(figure, description, timeWindow) {
    Object.assign(this, description, { timeWindow });
    const canvas = figure.querySelector("canvas");
    this.lanes = description.lanes ? timeWindow.lanes : [];
    if (this.lanes.length) canvas.style.height = `${canvas.clientHeight + LANE * this.lanes.length}px`;
    if (this.series.length > 1) {
      const keys = this.series.map((series) => element("span", `key ${series.colour}`, series.name));
      figure.appendChild(element("div", "legend")).append(...keys);
    }
    this.tip = figure.appendChild(element("div", "tip"));
    this.surface = new Surface(canvas, (surface) => this.paint(surface));
    canvas.addEventListener("pointermove", (event) => this.point(event.offsetX));
    canvas.addEventListener("pointerdown", (event) => this.point(event.offsetX));
    canvas.addEventListener("mouseleave", () => this.point(null));
    canvas.addEventListener("pointercancel", () => this.point(null));
    if (!this.x) this.allowZoom(canvas);
  }

  allowZoom(canvas) {
    const { timeWindow } = this;
    timeWindow.charts.push(this);
    canvas.addEventListener("mousedown", (event) => (this.anchor = event.offsetX));
    canvas.addEventListener("dblclick", () => timeWindow.show(timeWindow.choices[0]));
    canvas.addEventListener("mouseup", (event) => {
      const ends = [this.anchor ?? event.offsetX, event.offsetX].sort((a, b) => a - b);
      const time = (pixel) => clamp(this.across.invert(pixel), timeWindow.from, timeWindow.to);
      this.anchor = null;
      if (ends[1] - ends[0] > 6) timeWindow.show(ends.map(time));
    });
  }

  point(pixel) {
    this.cursor = pixel;
    if (pixel === null) this.anchor = null;
    this.surface.draw();
  }

  paint(surface) {
    const { x, timeWindow } = this;
    const [left, right] = [MARGIN.left, surface.width - MARGIN.right];
    const floor = surface.height - MARGIN.bottom;
    const bottom = floor - LANE * this.lanes.length - (this.lanes.length ? 4 : 0);
    const shown = x ? x.values.map((_, i) => i) : timeWindow.visible();
    const values = this.series.flatMap((s) => shown.flatMap((i) => (x ? s.values[i] : [...s.values[i]])));
    const range = rangeOf([...values, this.rule?.value], this.log, this.range);
    const up = scaleOf(...range, bottom, MARGIN.top, 32, this.log);
    const span = !x ? [timeWindow.from, timeWindow.to]
      : x.names ? [-0.5, x.names.length - 0.5] : [0, 1.02 * Math.max(x.values.at(-1), x.mark)];
    const across = (this.across = scaleOf(...span, left, right, 80));

    if (!x) this.paintEpochs(surface, floor);
    for (const tick of up.ticks.filter((tick) => this.unit !== "%" || tick <= 100)) {
      surface.line([[left, up(tick)], [right, up(tick)]], "line");
      surface.text(figureText(tick), left - 8, up(tick), "muted", "right");
    }
    this.paintTicks(surface, floor + 14);
    if (x?.mark) {
      surface.line([[across(x.mark), MARGIN.top], [across(x.mark), bottom]], "muted", { dash: [2, 3] });
    }
    surface.context.save();
    surface.context.beginPath();
    surface.context.rect(left - 2, 0, right - left + 4, floor);
    surface.context.clip();
    for (const series of this.series) {
      if (x) this.paintPoints(surface, series, up);
      else this.paintEnvelope(surface, series, up, shown);
    }
    this.lanes.forEach((lane, i) => this.paintLane(surface, lane, bottom + 4 + LANE * i, shown));
    surface.context.restore();
    if (this.rule) {
      const { value, label, colour } = this.rule;
      surface.line([[left, up(value)], [right, up(value)]], colour, { dash: [5, 4], width: 1.2 });
      surface.text(label, left + 6, up(value) + (x ? 10 : -8), colour);
    }
    this.paintCursor(surface, floor);
  }

  paintEpochs(surface, floor) {
    const { from, to, epochs } = this.timeWindow;
    epochs.forEach((epoch, i) => {
      const [a, b] = [epoch.from, epoch.to].map((time) => this.across(clamp(time, from, to)));
      if (i % 2 && b - a > 12) surface.ink("shade").fillRect(a, MARGIN.top, b - a, floor - MARGIN.top);
      if (b - a > 60 && epochs.length > 1) {
        surface.text(`epoch ${epoch.number}`, b - 5, MARGIN.top - 4, "muted", "right");
      }
    });
  }

  paintTicks(surface, y) {
    const { x, across } = this;
    let ticks = across.ticks;
    if (x?.names) {
      ticks = multiples(Math.max(1, roundStep((44 * x.names.length) / surface.width)), 0, x.names.length - 1);
    }
    for (const tick of ticks) {
      const words = x?.names ? x.names[tick] : x ? tick : `${tick} s`;
      if (across(tick) < surface.width - 14) surface.text(words, across(tick), y, "muted", "center");
    }
    if (x) surface.text(x.label, MARGIN.left - 10, y, "muted", "right");
  }

  paintPoints(surface, series, up) {
    const points = this.x.values.map((x, i) => [this.across(x), up(series.values[i])]);
    surface.line(points, series.colour, { width: series.dashed ? 1.2 : 2, dash: series.dashed ? [5, 4] : [] });
    if (!series.dots) return;
    const room = surface.width / points.length;
    points.forEach((point, i) => {
      surface.dot(point, room > 14 ? 4 : 2, series.colour);
      if (room > 52 && Number.isFinite(point[1])) {
        surface.text(figureText(series.values[i]), point[0], point[1] - 13, "ink", "center");
      }
    });
  }

  /** Each unbroken run of bins is one outline: along its largest values, back along its least. */
  paintEnvelope(surface, series, up, shown) {
    const { bins, breaks } = this.timeWindow;
    const runs = [[]];
    for (const i of shown) {
      const known = Number.isFinite(up(series.values[i][1]));
      if (!known || breaks.includes(i)) runs.push([]);
      if (known) runs.at(-1).push(i);
      if (breaks.includes(i)) runs.push([]);
    }
    for (const run of runs.filter((run) => run.length)) {
      const point = (i, side) => [this.across(bins[i][1]), up(series.values[i][side])];
      const edge = (side) => run.map((i) => point(i, side));
      const outline = [...edge(1), ...edge(0).reverse()];
      surface.area(outline, series.colour, series.band ? 0.2 : 1);
      surface.line(outline, series.colour, { alpha: series.band ? 0.6 : 1 });
    }
  }

  paintLane(surface, lane, top, shown) {
    const { bins } = this.timeWindow;
    surface.ink(lane.colour, 0.1).fillRect(MARGIN.left, top + LANE - BAR, surface.width, BAR);
    surface.text(lane.name, MARGIN.left, top + (LANE - BAR) / 2 + 1);
    const context = surface.ink(lane.colour);
    context.beginPath();
    for (const i of shown.filter((i) => lane.held[i])) {
      const [a, b] = [this.across(bins[i][0]), this.across(bins[i][1] + 0.02)];
      context.rect(a - 1, top + LANE - BAR, Math.max(b - a + 1, 3), BAR);
    }
    context.fill();
  }

  paintCursor(surface, floor) {
    const { x, cursor, timeWindow, tip } = this;
    tip.textContent = "";
    if (!(cursor > MARGIN.left)) return;
    const at = this.across.invert(cursor);
    const i = x ? search(x.values.length, (k) => x.values[k], at + (x.names ? 0.5 : 0)) : timeWindow.binAt(at);
    const place = x ? x.values[i] : timeWindow.bins[i][0];
    surface.line([[this.across(place), MARGIN.top], [this.across(place), floor]], "muted");
    if (this.anchor) surface.ink("full", 0.15).fillRect(this.anchor, 0, cursor - this.anchor, floor);
    const lines = this.series.flatMap((series) => {
      const ends = (x ? [series.values[i]] : [...series.values[i]]).filter(Number.isFinite);
      return ends.length ? `${series.name}: ${[...new Set(ends.map(figureText))].join(" to ")}` : [];
    });
    const title = x ? `${x.label} ${x.names?.[i] ?? place}` : `${place.toFixed(2)} s`;
    const held = this.lanes.filter((lane) => lane.held[i]).map((lane) => lane.name);
    tip.textContent = [title, ...lines, ...held].join("\n");
    const left = cursor > surface.width / 2 ? cursor - tip.offsetWidth - 12 : cursor + 12;
    tip.style.left = `${clamp(left, 0, surface.width - tip.offsetWidth)}px`;
  }
}

// The replay's clock, camera and controls.

const CAMERAS = {
  "3-D": { azimuth: -1.15, elevation: 0.48 },
  top: { azimuth: -Math.PI / 2, elevation: Math.PI / 2 },
  side: { azimuth: -Math.PI / 2, elevation: 0 },
};

class Replay {
  constructor(root, data) {
    const find = (selector) => root.querySelector(selector);
    Object.assign(this, { root, data, angles: CAMERAS["3-D"], zoom: 1, playing: false });
    this.troubled = [...data.flags.keys()].filter((i) => data.flags[i] & (OUTSIDE | CROSSED));
    [this.button, this.slider, this.status] = [".play", ".track input", ".status"].map(find);
    this.boxes = [...root.querySelectorAll(".chip input")];
    this.speed = find(".speed");
    this.views = Object.entries({ scene: paintScene, tube: paintTube, disturbance: paintDisturbance })
      .map(([name, paint]) => new Surface(find(`.${name} canvas`), (surface) => paint(surface, this)));
    new Surface(find(".track canvas"), (surface) => this.paintTrack(surface));

    this.slider.max = data.time.length - 1;
    this.slider.addEventListener("input", () => this.stopAt(data.time[this.slider.value]));
    this.button.addEventListener("click", () => this.play(!this.playing));
    for (const box of this.boxes) box.addEventListener("change", () => this.draw());
    for (const view of this.views) this.allowTurning(view.canvas);
    for (const button of root.querySelectorAll("[data-camera]")) {
      button.addEventListener("click", () => this.look(CAMERAS[button.dataset.camera]));
    }
    for (const button of root.querySelectorAll("[data-zoom]")) {
      button.addEventListener("click", () => {
        this.zoom = clamp(this.zoom * button.dataset.zoom, 1, 256);
        this.draw();
      });
    }
    this.stopAt(data.opening);
  }

  allowTurning(canvas) {
    let last = null;
    const turn = (x, y) => this.look({
      azimuth: this.angles.azimuth - x,
      elevation: clamp(this.angles.elevation + y, -Math.PI / 2, Math.PI / 2),
    });
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      last = event;
    });
    canvas.addEventListener("lostpointercapture", () => (last = null));
    canvas.addEventListener("pointermove", (event) => {
      if (!last) return;
      turn((event.clientX - last.clientX) / 120, (event.clientY - last.clientY) / 120);
      last = event;
    });
    canvas.addEventListener("keydown", (event) => {
      const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
      if (!way) return;
      event.preventDefault();
      turn(way[0] / 10, way[1] / 10);
    });
  }

  look(angles) {
    this.angles = angles;
    this.draw();
  }

  frameAt(time) {
    return search(this.data.time.length, (i) => this.data.time[i], time);
  }

  /** Pauses on the recorded frame nearest to `time`. */
  stopAt(time) {
    const { time: clock } = this.data;
    const i = this.frameAt(time);
    this.clock = clock[clock[i + 1] - time < time - clock[i] ? i + 1 : i];
    this.play(false);
  }

  play(playing) {
    const { time } = this.data;
    cancelAnimationFrame(this.request);
    this.playing = playing;
    this.button.textContent = playing ? "Pause" : "Play";
    if (playing && this.clock >= time.at(-1)) this.clock = time[0];
    let before = null;
    const tick = (now) => {
      this.clock += (Math.min(now - (before ?? now), 200) / 1000) * this.speed.value;
      before = now;
      if (this.clock >= time.at(-1)) return this.stopAt(time.at(-1));
      this.draw();
      this.request = requestAnimationFrame(tick);
    };
    if (playing) this.request = requestAnimationFrame(tick);
    this.draw();
  }

  /** A row of `rows` at the clock. Only while playing is it blended with the next frame's. */
  now(rows) {
    const { frame, data } = this;
    if (!this.playing || !rows[frame + 1] || data.flags[frame + 1] & BREAK) return rows[frame];
    const share = (this.clock - data.time[frame]) / (data.time[frame + 1] - data.time[frame]);
    return rows[frame].map((value, i) => value + share * (rows[frame + 1][i] - value));
  }

  /** The frames from `from` to `to` seconds after the clock. */
  frames(from, to) {
    const first = this.frameAt(this.clock + from);
    return Array.from({ length: this.frameAt(this.clock + to) - first + 1 }, (_, i) => first + i);
  }

  shown() {
    return this.data.shapes.filter((_, i) => this.boxes[i].checked);
  }

  /** How far a close-up must see to hold its ellipsoids and its point. It changes slowly. */
  reach(key, centre, points) {
    const size = (i) => Math.max(
      Math.hypot(...plus(points[i], times(centre(i), -FOLLOWED))) || 0,
      ...this.shown().flatMap((shape) => AXES.map((axis) =>
        (1 - FOLLOWED) * Math.hypot(...centre(i)) + Math.hypot(...stretch(shape[key][i], axis)))),
    );
    const weight = (i) => Math.max(1 - ((this.data.time[i] - this.clock) / 4) ** 2, 0);
    const near = this.frames(-4, 4).map((i) => size(i) * weight(i));
    return 1.05 * Math.max(size(this.frame), ...near, 1e-4);
  }

  draw() {
    const { data } = this;
    const frame = (this.slider.value = this.frame = this.frameAt(this.clock));
    const flags = data.flags[frame];
    const words = [`${data.time[frame].toFixed(2)} s`, `epoch ${data.epoch[frame]}`];
    if (flags & IDLE) words.push("not flying");
    else words.push(`tube gauge ${(data.gauge[frame] > 1 ? Math.max(data.gauge[frame], 1.01) : data.gauge[frame]).toFixed(2)}`);
    if (data.wGauge[frame]) words.push(`disturbance gauge ${data.wGauge[frame].toFixed(2)}`);
    if (flags & OUTSIDE) words.push("outside the tube");
    if (flags & CROSSED) words.push("past a limit");
    this.status.textContent = words.join(" · ");
    this.status.classList.toggle("bad", Boolean(flags & (OUTSIDE | CROSSED)));
    for (const view of this.views) view.draw();
  }

  /** Above the slider: the epochs, and every exit and crossing. */
  paintTrack(surface) {
    const { epoch } = this.data;
    const x = (i) => 8 + (i / Math.max(epoch.length - 1, 1)) * (surface.width - 16);
    surface.ink("muted");
    epoch.forEach((number, i) => number !== epoch[i - 1] && surface.context.fillRect(x(i), 2, 1, 6));
    surface.ink("bad");
    for (const i of this.troubled) surface.context.fillRect(x(i) - 1, 0, 2, 8);
  }
}

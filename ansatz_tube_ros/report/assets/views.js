// The replay's three views. Each paints the present frame of a Replay.

const [OUTSIDE, CROSSED, IDLE, BREAK] = [1, 2, 4, 8];
const ORIGIN = [0, 0, 0];
const LIFTED = [NaN, 0, 0];
/** How far a close-up follows its ellipsoid away from the origin. */
const FOLLOWED = 0.7;

function paintScene(surface, replay) {
  const { data, frame } = replay;
  const camera = new Camera(surface, replay.angles);
  const reach = (direction) => inner(direction.map(Math.abs), data.half) / replay.zoom;
  const position = (i) => plus(data.nominal[i], data.error[i]);
  const here = plus(replay.now(data.nominal), replay.now(data.error));
  const follow = clamp(replay.zoom - 1, 0, 1);
  camera.fit(times(here, follow), reach(camera.right), reach(camera.up));
  const grounded = ([x, y]) => [x, y, -data.half[2]];
  const path = (frames, point) => frames.map((i) => (data.flags[i] & BREAK ? LIFTED : point(i)));

  paintLimits(camera, data);
  const around = replay.frames(-8, 8);
  const shadow = path(replay.frames(-4, 2), (i) => grounded(position(i)));
  camera.line(shadow, "muted", { alpha: 0.14, width: 4 });
  const reference = (i) => plus(data.nominal[i], data.reference[i]);
  camera.line(path(around, reference), "muted", { alpha: 0.6, dash: [3, 4] });
  for (const shape of replay.shown().reverse()) paintSweep(camera, replay, shape);
  camera.line([...path(replay.frames(-4, 0), position), here], "ink", { width: 1.3 });
  for (const i of replay.troubled) surface.dot(camera.at(position(i)), 2.2, "bad", 0.7);
  camera.line([here, grounded(here)], "muted", { alpha: 0.5 });
  surface.dot(camera.at(grounded(here)), 3, "muted", 0.5);
  if (!(data.flags[frame] & IDLE)) {
    for (const shape of replay.shown()) {
      camera.ellipsoid(replay.now(data.nominal), replay.now(shape.tube), shape.name, false);
    }
  }
  paintVehicle(camera, here, data.attitude[frame], data.flags[frame] & (OUTSIDE | CROSSED));
  camera.legend("m");
}

function paintLimits(camera, { half, origin, walls, obstacles }) {
  const step = roundStep(Math.max(half[0], half[1]) / 5);
  for (const [axis, other] of [[0, 1], [1, 0]]) {
    for (const tick of multiples(step, origin[axis] - half[axis], origin[axis] + half[axis])) {
      const foot = plus(times(AXES[axis], tick - origin[axis]), [0, 0, -half[2]]);
      camera.line([-1, 1].map((side) => plus(foot, times(AXES[other], side * half[other]))), "line");
    }
  }
  const floor = [[1, 1], [1, -1], [-1, -1], [-1, 1], [1, 1]];
  camera.line(floor.map(([x, y]) => [x * half[0], y * half[1], -half[2]]), "line", { width: 1.5 });
  for (const wall of walls) {
    camera.surface.area(wall.map((corner) => camera.at(corner)), "wall", 0.09);
    camera.line([...wall, wall[0]], "wall", { alpha: 0.7, width: 1.3 });
  }
  for (const [x, y, z, r] of obstacles) camera.ellipsoid([x, y, z], [r, 0, 0, r, 0, r], "wall", true);
}

/** The tube is the union of its sections, so they are filled as one path, close enough to merge. */
function paintSweep(camera, replay, shape) {
  const { data } = replay;
  const frames = replay.frames(-4, 2).filter((i) => !(data.flags[i] & IDLE));
  camera.surface.context.beginPath();
  for (const i of frames) {
    const next = i < frames.at(-1) && !(data.flags[i + 1] & IDLE) && !(data.flags[i + 1] & BREAK) ? i + 1 : i;
    const move = plus(data.nominal[next], times(data.nominal[i], -1));
    const width = Math.max(camera.outline(shape.tube[i])[1], 2);
    const count = clamp(Math.ceil((2 * camera.scale * Math.hypot(...move)) / width), 1, 900 / frames.length);
    for (let k = 0; k < count; k++) {
      camera.addEllipse(plus(data.nominal[i], times(move, k / Math.ceil(count))), shape.tube[i]);
    }
  }
  const first = shape === replay.shown()[0];
  camera.surface.ink(shape.name, first ? 0.24 : 0.09).fill();
  if (!first) return;
  // Its section at every quarter of a second shows depth and speed.
  const quarter = (i) => Math.floor(4 * data.time[i]);
  camera.surface.context.beginPath();
  for (const i of frames) {
    if (quarter(i) !== quarter(i - 1)) camera.addEllipse(data.nominal[i], shape.tube[i]);
  }
  camera.surface.ink(shape.name, 0.35).stroke();
}

/** A symbol of one size on the screen: the record does not say how large the vehicle is. */
function paintVehicle(camera, centre, attitude, troubled) {
  const arm = clamp(camera.surface.width / 70, 6, 10) / camera.scale;
  const [forward, left] = bodyAxes(attitude).map((axis) => times(axis, arm));
  const at = (x, y) => plus(centre, plus(times(forward, x), times(left, y)));
  const colour = troubled ? "bad" : "ink";
  for (const [x, y] of [[1, 1], [1, -1], [-1, 1], [-1, -1]]) {
    camera.line([centre, at(x, y)], colour, { width: 2 });
    camera.line(circle((c, s) => at(x + 0.65 * c, y + 0.65 * s), 16), colour, { width: 1.2 });
  }
}

/** Ellipsoids about `centre`, and the point that they should hold. Its trail moves with them. */
function paintHeld(camera, replay, key, centre, points, escaped, centreAt = () => ORIGIN) {
  for (const shape of replay.shown().reverse()) {
    camera.ellipsoid(centre, replay.now(shape[key]), shape.name, shape === replay.shown()[0]);
  }
  const point = replay.now(points);
  const trail = replay.frames(-1.2, 0).map((i) => plus(points[i], plus(centre, times(centreAt(i), -1))));
  camera.line([...trail, point], "ink", { alpha: 0.45 });
  camera.surface.dot(camera.at(point), 3.5, escaped ? "bad" : "ink");
}

function paintTube(surface, replay) {
  const { data, frame } = replay;
  if (data.flags[frame] & IDLE) return paintAbsent(surface, "no tube: not flying");
  const reach = replay.reach("tube", () => ORIGIN, data.error);
  const camera = new Camera(surface, replay.angles).fit(ORIGIN, reach, reach);
  paintHeld(camera, replay, "tube", ORIGIN, data.error, data.flags[frame] & OUTSIDE);
  camera.legend("cm", 100);
}

function paintDisturbance(surface, replay) {
  const { data, frame } = replay;
  const mean = replay.now(data.mean);
  if (!Number.isFinite(mean[0])) return paintAbsent(surface, "not in this record");
  const meanAt = (i) => data.mean[i];
  const reach = replay.reach("disturbance", meanAt, data.residual);
  const camera = new Camera(surface, replay.angles).fit(times(mean, FOLLOWED), reach, reach);
  for (const axis of AXES) camera.line([times(axis, -reach), times(axis, reach)], "line");
  camera.line([ORIGIN, mean], "muted", { width: 1.5 });
  surface.text("0", ...camera.at(ORIGIN), "muted", "center");
  camera.line([...replay.frames(-1.2, 0).map(meanAt), mean], "muted", { alpha: 0.6, dash: [3, 4] });
  paintHeld(camera, replay, "disturbance", mean, data.residual, data.wGauge[frame] > 1, meanAt);
  camera.legend("m/s²");
}

function paintAbsent(surface, words) {
  surface.text(words, surface.width / 2, surface.height / 2, "muted", "center");
}

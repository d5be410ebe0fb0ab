// An orthographic camera. Under it an ellipsoid's outline is exactly an ellipse.

const plus = (a, b) => [a[0] + b[0], a[1] + b[1], a[2] + b[2]];
const times = (a, factor) => [a[0] * factor, a[1] * factor, a[2] * factor];
const inner = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const AXES = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];

/** P v, for the six stored entries of a symmetric P. */
function stretch([xx, xy, xz, yy, yz, zz], v) {
  return [inner([xx, xy, xz], v), inner([xy, yy, yz], v), inner([xz, yz, zz], v)];
}

/** The body's forward and left axes in the world, for an attitude w, x, y, z. */
function bodyAxes([w, x, y, z]) {
  return [
    [1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)],
    [2 * (x * y - w * z), 1 - 2 * (x * x + z * z), 2 * (y * z + w * x)],
  ];
}

function circle(point, count = 48) {
  const angle = (i) => (2 * Math.PI * i) / count;
  return Array.from({ length: count + 1 }, (_, i) => point(Math.cos(angle(i)), Math.sin(angle(i))));
}

class Camera {
  /** Seen from `azimuth` and `elevation`; `fit` must follow. */
  constructor(surface, { azimuth, elevation }) {
    const [c, s] = [Math.cos(azimuth), Math.sin(azimuth)];
    this.surface = surface;
    this.right = [-s, c, 0];
    this.up = [-c * Math.sin(elevation), -s * Math.sin(elevation), Math.cos(elevation)];
    this.towards = [c * Math.cos(elevation), s * Math.cos(elevation), Math.sin(elevation)];
  }

  /** Puts `centre` in the middle, with this far visible to each side and above. */
  fit(centre, wide, high) {
    const { width, height } = this.surface;
    this.centre = centre;
    this.scale = 0.47 * Math.min(width / wide, height / high);
    return this;
  }

  at(point) {
    const offset = plus(point, times(this.centre, -1));
    return [
      this.surface.width / 2 + this.scale * inner(offset, this.right),
      this.surface.height / 2 - this.scale * inner(offset, this.up),
    ];
  }

  line(points, colour, options) {
    this.surface.line(points.map((point) => this.at(point)), colour, options);
  }

  /** The half-axes and the angle, on the screen, of the ellipsoid P · (unit ball). */
  outline(root) {
    const [u, v] = [stretch(root, this.right), times(stretch(root, this.up), -1)];
    const [a, b, c] = [inner(u, u), inner(u, v), inner(v, v)];
    const spread = Math.hypot((a - c) / 2, b);
    const size = (sign) => this.scale * Math.sqrt(Math.max((a + c) / 2 + sign * spread, 0));
    return [size(1), size(-1), Math.atan2(2 * b, a - c) / 2];
  }

  /** Adds an ellipsoid's outline to the path. */
  addEllipse(centre, root) {
    const [x, y] = this.at(centre);
    const [long, short, angle] = this.outline(root);
    this.surface.context.moveTo(x + long * Math.cos(angle), y + long * Math.sin(angle));
    this.surface.context.ellipse(x, y, long, short, angle, 0, 2 * Math.PI);
  }

  /** An ellipsoid; a solid one has three rings, whose far halves are fainter. */
  ellipsoid(centre, root, colour, solid) {
    const { surface } = this;
    surface.context.beginPath();
    this.addEllipse(centre, root);
    surface.ink(colour, solid ? 0.16 : 0.04).fill();
    surface.context.lineWidth = 1.5;
    surface.ink(colour).stroke();
    if (!solid) return;
    // The plane of the outline, within the unit ball, is normal to P⁻¹ times the line of sight.
    const [u, v] = [stretch(root, this.right), stretch(root, this.up)];
    const near = [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]];
    AXES.forEach((axis, i) => {
      const ring = circle((c, s) => plus(times(axis, c), times(AXES[(i + 1) % 3], s)));
      const placed = (unit) => plus(centre, stretch(root, unit));
      this.line(ring.map(placed), colour, { alpha: 0.18 });
      const front = ring.map((unit) => (inner(unit, near) >= 0 ? placed(unit) : [NaN, 0, 0]));
      this.line(front, colour, { alpha: 0.45 });
    });
  }

  /** A bar of round length in one corner, and the world's axes in the other. */
  legend(unit, perUnit = 1) {
    const { surface } = this;
    const size = roundStep((Math.min(surface.width / 9, 40) / this.scale) * perUnit);
    const [end, y] = [14 + (size / perUnit) * this.scale, surface.height - 12];
    surface.line([[14, y - 4], [14, y], [end, y], [end, y - 4]], "muted");
    surface.text(`${figureText(size)} ${unit}`, 14, y - 13);
    const [x0, y0] = [surface.width - 32, surface.height - 28];
    AXES.forEach((axis, i) => {
      const [x, y] = [inner(axis, this.right), -inner(axis, this.up)];
      if (Math.hypot(x, y) < 0.2) return;
      surface.line([[x0, y0], [x0 + 14 * x, y0 + 14 * y]], "muted");
      surface.text("xyz"[i], x0 + 22 * x, y0 + 22 * y, "muted", "center");
    });
  }
}
